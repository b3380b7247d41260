import os

import pytest
from formats.samples import ARM, stated

from mbsim.errors import MbsimWarning
from mbsim.formats.text import MAX_FILE_BYTES

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_every_unicode_form_and_line_end(write, encoding, mark, ending):
    text = ARM.replace("lower", "前腕").replace("elbow", "локоть")
    variant = stated(write((mark + text.replace("\n", ending)).encode(encoding), "variant.yaml"))
    assert variant == stated(write(text))
    assert variant["joints"]["локоть"]["child"] == "前腕"


def test_a_code_page_is_guessed_with_a_warning(write):
    with pytest.warns(MbsimWarning, match=r"file.yaml:16: .*Windows-1252"):
        assert list(stated(write(ARM.replace("tip", "extrémité€").encode("cp1252")))["points"]) == ["extrémité€"]


def test_a_code_page_in_comments_and_degrees_needs_no_warning(write):
    text = "# маятник Ѓ\n" + ARM + "initial: {elbow: {q: 180°}}"
    assert stated(write(text.encode("cp1251")))["initial"]["elbow"]["q"] == pytest.approx(3.141592653589793)


@pytest.mark.parametrize(("encoding", "name"), [("cp1251", "конец"), ("shift_jis", "先端ソ")])
def test_a_declared_code_page(write, encoding, name):
    text = f"# encoding: {encoding}\n" + ARM.replace("tip", name)
    assert list(stated(write(text.encode(encoding)))["points"]) == [name]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"# encoding: klingon\na: 1", "'klingon' is not known"),
        (b"# encoding: zlib\na: 1", "'zlib' is not known"),
        (b"\xef\xbb\xbfa: 1\nb: \xe9", "file.yaml:2: this is not valid utf-8"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 200)), "not a text file"),
        (b"", "is empty"),
    ],
)
def test_what_is_no_text(write, refusal, content, expected):
    assert expected in refusal(write(content))


def test_files_that_cannot_be_read(write, refusal):
    write(ARM, "arm.yaml")
    os.mkfifo("pipe.yaml")
    os.truncate(write("", "big.yaml"), MAX_FILE_BYTES + 1)
    assert "did you mean 'arm.yaml'" in refusal("arm.yml")
    assert "did you mean 'arm.yaml'" in refusal("arm_yaml")
    assert "folder does not exist" in refusal("nowhere/arm.yaml")
    assert "a pipe" in refusal("pipe.yaml")
    assert "a folder" in refusal(".")
    assert "the limit is" in refusal("big.yaml")
    assert "cannot be read" in refusal("a\0b.yaml")
    assert "file.yaml:1: model: there is no file 'arms.yaml'" in refusal(write("model: arms.yaml"))


def test_only_a_file_of_the_same_kind_is_suggested(write, refusal):
    write("", "swing.png"), write("", "swing.csv"), write("", "pendulum.png")
    assert refusal("swing.yaml").endswith("check its name")
    assert refusal("pendulum.yaml").endswith("did you mean the example 'pendulum'?")
    write("", "pendulum.yml")
    assert refusal("pendulum.yaml").endswith("did you mean 'pendulum.yml'?")


def test_a_script_is_sent_to_python(write, refusal):
    assert refusal(write("import mbsim", "crane.py")).endswith("run it with: python crane.py")
