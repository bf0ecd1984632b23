"""The checksum that a file in place must have, in a job that inherits it."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("job_files", sa.Column("expected_sha256", sa.Text(), nullable=True))
