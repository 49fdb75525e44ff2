import pytest


@pytest.fixture(params=["numpy", "compiled", "compiled x86-64-v3", "compiled x86-64"])
def engine(request, monkeypatch):
    name, _, target = request.param.partition(" ")
    monkeypatch.setenv("DEMOSAIC_TARGET", target)
    if name == "compiled":
        from demosaic.engine.compiled import machine

        try:
            machine.host()
        except machine.UnavailableError as error:
            pytest.skip(str(error))
    return name
