import subprocess
import sys

SCRIPT = """
import sys
from commands.cli.start_up import defer_unused_imports
defer_unused_imports()
import ledger.store.store
print("sqlalchemy_utils.types.password" in sys.modules)
from sqlalchemy_utils import PasswordType
print(PasswordType.__module__)
"""


def test_what_is_deferred_is_not_imported_by_the_store_and_can_still_be_used():
    printed = subprocess.run([sys.executable, "-c", SCRIPT], check=True, capture_output=True, text=True).stdout
    assert printed.split() == ["False", "sqlalchemy_utils.types.password"]
