"""Portuguese and Spanish for the choices that tables and study files offer."""

from collections.abc import Iterable

from warehouse.study.names import fold

_SPELLINGS = {
    "generator": "gerador geradora geracao generador generadora generacion",
    "distributor": "distribuidor distribuidora distribuicao distribucion",
    "captive": "cativo cativa cautivo cautiva regulado regulada",
    "eligible": "elegivel elegible potencialmente_livre potencialmente_libre",
    "free": "livre libre no_regulado no_regulada",
    "trader": "comercializador comercializadora comercializacao comercializacion",
    "load": "carga consumo consumidor demanda",
    "generation": "geracao generacion",
    "dispatch": "despacho",
    "forward": "termo quantidade convencional",
    "call": "opcao_compra opcion_compra",
    "put": "opcao_venda opcion_venta",
    "collar": "colar",
    "availability": "disponibilidade disponibilidad",
    "quota": "cota cotas cuota",
    "incentivised": "incentivized incentivada incentivado",
    "interruptible": "interruptivel interrumpible",
    "elastic": "elastica elastico",
    "own_generation": "autoproducao autogeneracion",
    "rooftop": "geracao_distribuida generacion_distribuida mmgd",
    "bought": "b buy purchase long c compra comprado comprada comprar",
    "sold": "s sell sale short v venda vendido vendida vender venta",
    "conventional": "con conv convencional energia_convencional",
    **{
        name: " ".join(
            f"{word}{share}"
            for word in ("i", "i_", "incentivada_", "incentivado_", "incentivised_")
        )
        for name, share in (("I0", 0), ("I5", 50), ("I8", 80), ("I1", 100))
    },
    "fixed": "fixo fixa preco_fixo fixed_price fijo precio_fijo",
    "spot_plus": "spread pld pld_spread pld_agio pld_mais_spread spot spot_spread",
    "active": "ativo ativa activo activa vigente em_vigor",
    "cancelled": "canceled cancelado cancelada rescindido rescindida distratado distratada",
    "option": "opcao opcion",
    "buyer": "comprador compradora",
    "seller": "vendedor vendedora",
    "separate": "separada separado isolada isolado aislada aislado",
    "integrated": "integrada integrado",
    "extended": "estendida estendido extendida extendido ampliada ampliado",
    "release": "liberar liberacao liberacion",
    "retain": "reter retencao manter retener retencion mantener",
    "charge_all": "cobrar_todos",
    "charge_regulated_and_migrated": "cobrar_regulados_migrados",
    "charge_free": "cobrar_livres cobrar_libres",
    "charge_migrated": "cobrar_migrados",
    "charge_free_descending": (
        "cobrar_livres_decrescente cobrar_libres_decreciente cobrar_libres_descendente"
    ),
}
_FILLER = ("a", "de", "dos", "los", "e", "y")
_CONSUMER = ("consumidor", "consumidora", "cliente", "usuario", "agente", "consumer")
_CHARGE = ("encargo", "cargo")


def choice_named(written: str, choices: Iterable[str]) -> str:
    """The one of `choices` that `written` spells or translates; else `written` as it is.

    >>> choice_named("Consumidor Livre", ["captive", "free"])
    'free'
    """
    words = ["cobrar" if word in _CHARGE else word for word in fold(written).split("_")]
    words = [word for word in words if word not in _FILLER]
    said = {"_".join(words), "_".join(word for word in words if word not in _CONSUMER)}
    for choice in choices:
        if fold(choice) == fold(written) or said & {choice, *_SPELLINGS.get(choice, "").split()}:
            return choice
    return written
