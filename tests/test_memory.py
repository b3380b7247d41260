from types import SimpleNamespace

import psutil
import pytest

from mbsim import InputError, memory


def test_the_check_fires_on_a_system_without_sysconf(monkeypatch):
    monkeypatch.setattr(memory, "os", SimpleNamespace(access=lambda *_: False, R_OK=4))
    monkeypatch.setattr(memory, "_installed_bytes", memory._installed_bytes.__wrapped__)
    with pytest.raises(InputError, match="use less"):
        memory.require_memory(psutil.virtual_memory().total / 8, "this", "use less")
