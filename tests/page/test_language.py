import ast
import string
from datetime import date
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from jinja2 import nodes

import inflowd.page
from inflowd.errors import InputError
from inflowd.monitoring.findings import KINDS
from inflowd.page.attention import alert_words
from inflowd.page.language import ENGLISH, language_named
from inflowd.page.render import environment
from inflowd.page.station import model_summary
from inflowd_models.methods.registry import MODEL_NAMES
from inflowd_models.record.variables import VARIABLES

FOLDER = Path(inflowd.page.__file__).parent


@pytest.fixture
def portuguese():
    return language_named("pt-BR")


def phrases():
    """The first argument of every call of `say`, in the code and in the templates."""
    for path in sorted(FOLDER.glob("*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] == "say":
                yield node.args[0].value
    for path in sorted(FOLDER.glob("templates/*.html")):
        for call in environment().parse(path.read_text("utf-8")).find_all(nodes.Call):
            if getattr(call.node, "name", "") == "say":
                yield call.args[0].value


def fields(text):
    return {name for _, name, _, _ in string.Formatter().parse(text) if name}


def test_every_phrase_is_translated_and_no_translation_is_left_over(portuguese):
    assert set(phrases()) == set(portuguese.text)


def test_a_translation_keeps_every_value_of_its_phrase(portuguese):
    for english, translated in portuguese.text.items():
        assert fields(english) == fields(translated), english


def test_every_model_variable_and_kind_of_alert_has_words_in_both_languages(portuguese):
    assert set(portuguese.variables) == set(VARIABLES)
    for name in MODEL_NAMES:
        assert "" != model_summary(name, ENGLISH) != model_summary(name, portuguese)
    for kind in KINDS:
        assert alert_words(ENGLISH)[kind][0] != alert_words(portuguese)[kind][0]


@pytest.mark.parametrize(
    ("value", "english", "brazilian"),
    [
        (1234567.8, "1,234,568", "1.234.568"),
        (99.96, "100", "100"),
        (45.67, "45.7", "45,7"),
        (1.234, "1.23", "1,23"),
        (0.0456, "0.046", "0,046"),
        (0.0, "0", "0"),
        (float("nan"), "–", "–"),
    ],
)
def test_a_flow_is_written_with_its_languages_marks(portuguese, value, english, brazilian):
    assert (ENGLISH.amount(value), portuguese.amount(value)) == (english, brazilian)


def test_dates_and_times_are_written_the_local_way(portuguese):
    assert ENGLISH.date(date(2021, 2, 3)) == "3 Feb 2021"
    assert portuguese.date("2021-02-03") == "03/02/2021"
    assert (ENGLISH.month("2021-02"), portuguese.month("2021-02")) == ("Feb 2021", "fev/2021")
    zone = ZoneInfo("America/Porto_Velho")
    assert portuguese.moment("2021-02-03T02:30:00Z", zone) == "02/02/2021, 22:30 UTC−04"


def test_no_chance_is_shown_as_certain_or_impossible():
    assert [ENGLISH.chance(own) for own in (0, 0.009, 0.5, 0.995)] == ["<1%", "<1%", "50%", ">99%"]


def test_a_language_may_be_spelt_loosely_but_must_exist():
    assert {language_named(name).code for name in ("pt", "pt_BR", "PT-br")} == {"pt-BR"}
    with pytest.raises(InputError, match="choose from en, pt-BR"):
        language_named("../page/pt-BR")
