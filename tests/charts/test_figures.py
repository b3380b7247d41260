import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import pytest

from mbsim import InputError
from mbsim.charts import check_picture, literal, new_figure, save_picture


@pytest.mark.parametrize(("name", "magic"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")])
def test_a_figure_is_saved_the_same_each_time_and_leaves_the_settings_alone(tmp_path, name, magic):
    settings, contents = matplotlib.rcParams.copy(), []
    for _ in range(2):
        figure, axes = new_figure(1, 2)
        axes[1].plot([0, 1])
        save_picture(figure, tmp_path / name)
        contents.append((tmp_path / name).read_bytes())
    assert contents[0].startswith(magic) and contents[0] == contents[1]
    assert matplotlib.rcParams.copy() == settings


@pytest.mark.parametrize(("name", "message"), [("a.jpg", "must end in .png"), ("no/a.png", "does not exist")])
def test_a_bad_target_is_refused(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        check_picture(tmp_path / name)


def test_a_failed_drawing_keeps_the_earlier_file(tmp_path):
    (target := tmp_path / "a.svg").write_text("earlier")
    figure, axes = new_figure()
    axes.set_title(r"$\nonsense$")
    with pytest.raises(ValueError, match="nonsense"):
        save_picture(figure, target)
    assert list(tmp_path.iterdir()) == [target] and target.read_text() == "earlier"


@pytest.mark.parametrize("name", [r"$\nonsense$", "_hidden", r"a\$b$", "<b>&amp;", "bell\x07"])
def test_a_name_reaches_the_legend_as_it_stands(tmp_path, name):
    figure, axes = new_figure()
    axes.plot([0, 1], label=literal(name))
    axes.legend()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        save_picture(figure, tmp_path / "a.svg")
    texts = [text.strip("\u200b") for text in ElementTree.parse(tmp_path / "a.svg").getroot().itertext()]
    assert name.replace("\x07", r"\x07") in texts


def test_pyplot_gets_a_figure_only_in_a_program_that_uses_it(monkeypatch):
    script = """
import sys
import numpy as np
import mbsim
import mbsim.views
assert not {"matplotlib", "PIL", "viser", "pandas"} & set(sys.modules)
result = mbsim.Result(np.arange(3.0), {"a.q": np.arange(3.0)})
early = result.plot()
assert early._repr_mimebundle_()["image/png"].startswith(b"\\x89PNG")
assert "matplotlib.pyplot" not in sys.modules
import matplotlib.pyplot as plt
late = result.plot("a.q")
assert [plt.figure(k) for k in plt.get_fignums()] == [late]
early.show()
assert [plt.figure(k) for k in plt.get_fignums()] == [late, early]
"""
    monkeypatch.setenv("MPLBACKEND", "agg")
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
