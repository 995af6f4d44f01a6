"""Makes FOLDER/erp.sqlite: Tryton's modules activated, with a company and its accounts.

It runs in Tryton's own environment: python make_database.py FOLDER
"""

import os
import subprocess
import sys
from pathlib import Path

folder = Path(sys.argv[1]).resolve()
(folder / "erp.sqlite").touch()
(folder / "password").write_text("only-for-tests")
os.environ |= {"TRYTOND_DATABASE__PATH": str(folder), "TRYTONPASSFILE": str(folder / "password")}
activate = "-d erp --email admin@example.com --activate-dependencies -u sale purchase stock_supply"
subprocess.run([Path(sys.executable).with_name("trytond-admin"), *activate.split()], check=True)

from proteus import config  # noqa: E402

config.set_trytond("sqlite:///erp")

from trytond.modules.account.tests.tools import create_chart  # noqa: E402
from trytond.modules.company.tests.tools import create_company  # noqa: E402

create_company(currency="EUR")
create_chart()
