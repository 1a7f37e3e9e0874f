import lastro

HEADER = (
    "candidate,zone,cost,firm_energy_share,firm_capacity_share,cvar_weight,"
    "annual_cost_per_kw,capex_per_kw,life_years,min_mw,max_mw,unit_mw,group,profile"
)


def test_every_faulty_candidate_is_listed_by_row(screening):
    study = screening(
        candidates=f"""
            {HEADER}
            both,A,0,1,1,0,700,4000,,,100,,,
            neither,A,0,1,1,0,,,,,100,,,
            partial,A,0,1,1,0,,4000,20,,100,,,
            crossed,A,0,1,1,0,700,,,200,100,,,
            huge,A,0,1,1,0,700,,,,100,150,,
            lost,B,0,1,1,0,700,,,,100,,,
            grouped,A,0,1,1,0,700,,,,100,,gaz,
            windy,A,0,1,1,0,700,,,,100,,,wind
        """,
        candidate_groups="group,min_mw,max_mw gas,20,10",
        expansion={"capacity_sweep": {"candidates": ["windi"]}},
    )
    found = [str(problem) for problem in lastro.check(study) if problem.severity == "error"]
    expected = [
        "candidates.csv, row 2: 'both' has both annual_cost_per_kw and capex_per_kw",
        "candidates.csv, row 3: 'neither' has no fixed cost",
        "candidates.csv, row 4: 'partial' has no discount_rate",
        "candidates.csv, row 5: 'crossed' has a min_mw of 200",
        "candidates.csv, row 6: One unit of 'huge' is 150 MW",
        "candidates.csv, row 7: 'lost' is in zone 'B'",
        "not in candidate_groups. Did you mean 'gas'?",
        "candidates.csv, row 9: 'windy' has profile 'wind'",
        "candidate_groups.csv, row 2: 'gas' has a min_mw of 20",
        "candidate_groups.csv, row 2: No candidate is in group 'gas'",
        "not a candidate. Did you mean 'windy'?",
    ]
    assert [text for text in expected if not any(text in each for each in found)] == []
    assert len(found) == len(expected)


def test_a_sweep_needs_the_capacity_design(screening):
    study = screening(
        expansion={"designs": ["bundled"], "capacity_sweep": {"candidates": ["gas_cc"]}}
    )
    assert "Add it to designs" in " ".join(map(str, lastro.check(study)))
