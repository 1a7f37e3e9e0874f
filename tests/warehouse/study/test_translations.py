from typing import get_args

from warehouse.study.settings.legacy import Treatment
from warehouse.study.translations import choice_named


def test_treatments():
    written = [
        "Liberar",
        "manter",
        "cobrar de todos",
        "cobrar a regulados y migrados",
        "encargo dos livres",
        "Charge migrated",
        "cobrar_livres_decrescente",
    ]
    treatments = get_args(Treatment)
    assert tuple(choice_named(text, treatments) for text in written) == treatments


def test_only_a_choice_on_offer_is_given():
    assert choice_named("Comercializadora", ["free", "trader"]) == "trader"
    assert choice_named("Comercializadora", ["free"]) == "Comercializadora"
