"""The synthetic deck, with three months by plant: `python -m scripts.make_hybrid_deck FOLDER`.

SERRA now flows into FOZ, by way of a fictitious twin that has half its volume. Each tailrace
rises by a metre for 1,000 m³/s. CABECEIRA has a floor, and one limit adds FOZ to a line's flow.
"""

import struct
import sys
from pathlib import Path

from scripts.make_synthetic_deck import natural_flows_m3s, write_deck

_PLANT_BYTES = 792
_CURVE = "HIDRELETRICA-CURVAJUSANTE"
_SEGMENT = f"{_CURVE}-POLINOMIOPORPARTES-SEGMENTO"


def write_hybrid_deck(folder: Path) -> Path:
    write_deck(folder)

    def rewrite(name: str, old: str = "", new: str = "", *added: str) -> None:
        text = (folder / name).read_text() if (folder / name).exists() else ""
        (folder / name).write_text(text.replace(old, new) + "".join(f"{line}\n" for line in added))

    for zone in "12":
        rewrite("ree.dat", f"  {zone}\n", f"  {zone}   2 2031\n")
    switches = ("REST. TURBINAMENTO", "REST.ELETRI ESPECIAIS")
    rewrite("dger.dat", "", "", *(f"{label:21}{1:4}" for label in switches))
    serra = (folder / "confhd.dat").read_text().splitlines()[-1]
    rewrite("confhd.dat", "", "", f"{5:5} {'FICT.SERRA':12}{4:5}{3:6}{2:5}{serra[34:]}")
    rewrite("modif.dat", "", "", " VMINT    11 2030  10.000 '%'", " TURBMAXT 12 2030 800.00")
    for month in range(1, 13):
        rewrite("vazpast.dat", f"{400 + month}.00", f"{600 + 2 * month}.00")
    rewrite("penalid.dat", "", "", *(f" {key:13}5001.00" for key in ("TURBMX", "ELETRI")))
    texts = {
        "indices.csv": [
            "RESTRICAO-ELETRICA-ESPECIAL; ; restricao-eletrica.csv",
            "HIDRELETRICA-CADASTRO-RESERVATORIO-CURVAJUSANTE; ; polinjus.csv",
        ],
        "restricao-eletrica.csv": [
            "RE; 1; 0.5ger_usih(3) + ener_interc(2,1)",
            "RE-HORIZ-PER; 1; 2030/11; 2030/12",
            "RE-LIM-FORM-PER-PAT; 1; 2030/11; 2031/01; 1; -1.1e30; 350",
        ],
        "polinjus.csv": [
            line
            for plant in range(1, 5)
            for line in (
                f"{_CURVE}; {plant}; 1; 100",
                f"{_SEGMENT}; {plant}; 1; 1; 0; 9000; 100; 0.001; 0; 0; 0",
            )
        ],
        "volref_saz.dat": [" XXX"] * 3 + [f"{1:3}{'':14}" + f"{1315:10.2f}" * 12],
    }
    for name, lines in texts.items():
        (folder / name).write_text("\n".join(lines) + "\n")

    register = bytearray((folder / "hidr.dat").read_bytes())
    for plant in range(4):
        struct.pack_into("<i", register, plant * _PLANT_BYTES + 696, 1)  # spill raises the tailrace
    twin = register[3 * _PLANT_BYTES : 4 * _PLANT_BYTES]
    struct.pack_into("<f", twin, 44, 1315 / 2)  # volume
    struct.pack_into("<f", twin, 536, 0)  # specific productivity
    register[4 * _PLANT_BYTES : 5 * _PLANT_BYTES] = twin
    (folder / "hidr.dat").write_bytes(register)
    flows = natural_flows_m3s()
    flows[..., 2] += flows[..., 3]
    (folder / "vazoes.dat").write_bytes(flows.tobytes())
    return folder


if __name__ == "__main__":
    print(f"Wrote a synthetic deck in {write_hybrid_deck(Path(sys.argv[1]))}")
