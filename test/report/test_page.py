import re

import mppi_dk
from mppi_dk.control.closed_loop import run_closed_loop
from mppi_dk.plants import make_simulation
from mppi_dk.report import write_run_report


def test_a_users_names_stay_text_and_the_page_needs_no_other_file(tmp_path):
    name, torque = "<script>alert(1)</script>", {"name": r"_$\oops$", "limits": [-2, 2]}
    task = mppi_dk.load_task(
        "pendulum", {"name": name, "inputs": [torque], "costs": {"effort": None}}
    )
    simulation = make_simulation(task)
    run = run_closed_loop(mppi_dk.Controller(task, simulation.plant), simulation, 1)
    write_run_report(tmp_path / "run.html", run)
    page = (tmp_path / "run.html").read_text()
    assert "&lt;script&gt;" in page
    assert "<script" not in page
    assert set(re.findall(r'(?:src|href)="(\w+)', page)) == {"data"}
