from tunnel_survey.core import dependencies


def test_the_command_for_windows(monkeypatch):
    monkeypatch.setattr(dependencies.sys, "platform", "win32")
    advice = dependencies.install_advice("lazrs")
    assert "OSGeo4W Shell" in advice
    assert advice.endswith("python -m pip install --user --no-deps lazrs")
