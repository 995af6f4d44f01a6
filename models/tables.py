"""The tables. Change them only together with a migration. Times are seconds since 1970 by the
database's clock, so that processes on different machines agree."""

from sqlalchemy import (
    JSON,
    Boolean,
    Column,
    Date,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Numeric,
    Table,
    Text,
    UniqueConstraint,
)

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)

# SQLite's NUMERIC keeps whole numbers as integers, which are smaller and quicker to read out.
Quantity: Double[float] = Double().with_variant(Numeric(asdecimal=False), "sqlite")


def _part_of(table: str, primary_key: bool = True) -> Column:
    owner = ForeignKey(f"{table}s.id", ondelete="CASCADE")
    return Column(f"{table}_id", owner, primary_key=primary_key, nullable=False)


sites = Table(
    "sites",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("name", Text, nullable=False, unique=True),
    Column("settings", JSON, nullable=False),
    Column("revision", Integer, nullable=False),  # counts writes
    sqlite_autoincrement=True,
)

products = Table(
    "products",
    metadata,
    Column("id", Integer, primary_key=True),
    _part_of("site", primary_key=False),
    Column("code", Text, nullable=False),
    Column("terms", JSON(none_as_null=True)),  # null for a product known only from sales or orders
    Column("stock_revision", Integer, nullable=False, server_default="0"),  # last change of stock or orders
    UniqueConstraint("site_id", "code"),
    sqlite_autoincrement=True,
)

# No foreign key: checking one for each row would double the time of a bulk load.
sales = Table(
    "sales",
    metadata,
    Column("product_id", Integer, primary_key=True),
    Column("day", Integer, primary_key=True),  # days since 1970-01-01
    Column("quantity", Quantity, nullable=False),
    Column("in_stock", Boolean, nullable=False),
    sqlite_with_rowid=False,
)

# The days on which a site has any row of sales, or that the ERP has declared complete.
sales_days = Table(
    "sales_days",
    metadata,
    _part_of("site"),
    Column("day", Integer, primary_key=True),
    Column("has_rows", Boolean, nullable=False),
    Column("complete", Boolean, nullable=False),
)

# Earlier counts. The latest is in the product's terms.
stock_counts = Table(
    "stock_counts",
    metadata,
    _part_of("product"),
    Column("day", Integer, primary_key=True),
    Column("quantity", Quantity, nullable=False),
    sqlite_with_rowid=False,
)

open_orders = Table(
    "open_orders",
    metadata,
    _part_of("product"),
    Column("reference", Text, primary_key=True),
    Column("order_date", Date),
    Column("arrival_date", Date, nullable=False),
    Column("ordered", Double, nullable=False),
    Column("outstanding", Double, nullable=False),  # 0 once received or closed
    Column("as_planned", Boolean, nullable=False),  # accepted from a plan, with nothing changed since
    Column("supplier", Text),  # null for the product's own
    Column("promised_date", Date),  # null unless `arrival_date` has been put off
    Column("undelivered", Double, nullable=False, server_default="0"),  # closed without a receipt
    Index(None, "reference"),
)

# One row for each reference in `open_orders` that has lines still to come.
purchase_orders = Table(
    "purchase_orders",
    metadata,
    _part_of("site"),
    Column("reference", Text, primary_key=True),
    Column("product_id", Integer, nullable=False),  # of one such line
    Column("order_date", Date),
    Column("arrival_date", Date, nullable=False),  # the earliest
    Column("lines", Integer, nullable=False),
    Index(None, "site_id", "arrival_date", "reference"),
)

receipts = Table(
    "receipts",
    metadata,
    Column("id", Integer, primary_key=True),
    _part_of("product", primary_key=False),
    Column("reference", Text, nullable=False),
    Column("date", Date, nullable=False),
    Column("quantity", Double, nullable=False),
    Index(None, "product_id", "date"),
)

waste = Table(
    "waste",
    metadata,
    _part_of("product"),
    Column("date", Date, primary_key=True),
    Column("reason", Text, primary_key=True),  # empty for none
    Column("quantity", Double, nullable=False),
)

customer_orders = Table(
    "customer_orders",
    metadata,
    _part_of("product"),
    Column("reference", Text, primary_key=True),
    Column("date", Date, nullable=False),
    Column("quantity", Double, nullable=False),
)

covariates = Table(
    "covariates",
    metadata,
    _part_of("site"),
    Column("name", Text, primary_key=True),
    Column("product", Text, primary_key=True),  # empty for the whole site
    Column("date", Date, primary_key=True),
    Column("frequency", Text, nullable=False),
    Column("value", Double, nullable=False),
)

judgements = Table(
    "judgements",
    metadata,
    _part_of("site"),
    Column("reference", Text, primary_key=True),
    Column("judgement", JSON, nullable=False),
)

# How a site's files with one set of column names are read.
import_answers = Table(
    "import_answers",
    metadata,
    _part_of("site"),
    Column("kind", Text, primary_key=True),
    Column("headers", Text, primary_key=True),  # a digest
    Column("options", JSON, nullable=False),
    Column("seen", JSON, nullable=False),
    Column("revision", Integer, nullable=False),  # the site's, when they were last used
)

jobs = Table(
    "jobs",
    metadata,
    Column("id", Text, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("site", Text),
    Column("key_id", Integer),
    Column("request_id", Text),
    Column("progress", Double, nullable=False, server_default="0"),
    Column("chunks", Integer, nullable=False, server_default="0"),
    Column("chunks_done", Integer, nullable=False, server_default="0"),
    Column("error", JSON(none_as_null=True)),
    Column("created_at", Double, nullable=False),
    Column("started_at", Double),
    Column("finished_at", Double),
    Index(None, "status"),
    Index(None, "created_at"),
    Index(None, "kind", "created_at"),
)

# What a worker claims: a job's first step, one of its chunks, or the step that combines them.
steps = Table(
    "steps",
    metadata,
    _part_of("job"),
    Column("position", Integer, primary_key=True),
    Column("status", Text, nullable=False),
    Column("turn", Integer, nullable=False),  # lower goes first
    Column("queued_at", Double, nullable=False),
    Column("attempt", Integer, nullable=False, server_default="0"),
    Column("losses", Integer, nullable=False, server_default="0"),  # attempts whose worker died
    Column("worker", Text),
    Column("pid", Integer),
    Column("heartbeat_at", Double),
    Column("output", LargeBinary),
    Index(None, "status", "turn", "queued_at"),
)

job_inputs = Table(
    "job_inputs",
    metadata,
    _part_of("job"),
    Column("request", LargeBinary, nullable=False),  # as it was posted, compressed
    Column("snapshot", LargeBinary),  # written by release 1.0.0 only; later ones are in `snapshots`
    Column("site_id", Integer),
    Column("site_revision", Integer),
)

# A job's inputs with stored data merged in. A row outlives its job while it is the base of another.
snapshots = Table(
    "snapshots",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("job_id", ForeignKey("jobs.id", ondelete="SET NULL"), unique=True),
    Column("lineage", Text, nullable=False),
    Column("number", Integer, nullable=False),  # its place in the lineage
    Column("base_id", ForeignKey("snapshots.id"), index=True),
    Column("body", LargeBinary, nullable=False),  # compressed, with the base's content as a prefix
    Index(None, "lineage", "id"),
    sqlite_autoincrement=True,
)

results = Table(
    "results",
    metadata,
    _part_of("job"),
    Column("head", Text, nullable=False),  # JSON, less the lists in result_entries
    Column("paged_fields", JSON, nullable=False),
    Column("products", Integer, nullable=False),
)

result_entries = Table(
    "result_entries",
    metadata,
    _part_of("job"),
    Column("product_rank", Integer, primary_key=True),  # -1 for an entry about no product
    Column("position", Integer, primary_key=True),
    Column("field", Text, nullable=False),
    Column("product", Text),
    Column("body", Text, nullable=False),
)

acceptances = Table(
    "acceptances",
    metadata,
    _part_of("job"),
    Column("accepted_at", Double, nullable=False),
    Column("orders", LargeBinary, nullable=False),  # JSON, compressed
    Column("complete", Boolean, nullable=False),  # false while a schedule has left orders to the buyer
    Column("warnings", JSON(none_as_null=True)),  # the terms that the buyer's edits break
    Column("dropped", JSON(none_as_null=True)),  # the references that were accepted with no line left
    Column("revisions", JSON(none_as_null=True)),  # the site's, each time that a part was accepted
)

# A site's current plan, laid out so that a page reads few rows. The next plan replaces it.
overviews = Table(
    "overviews",
    metadata,
    _part_of("site"),
    Column("job_id", ForeignKey("jobs.id", ondelete="CASCADE"), nullable=False, index=True),
    Column("asked_at", Double, nullable=False),
    Column("revision", Integer, nullable=False),  # the site's, when it was planned or last accepted
    Column("last_product_id", Integer, nullable=False),  # later products have no row in `overview_products`
    Column("summary", Text, nullable=False),  # JSON
    Column("trucks", Text, nullable=False),  # JSON
)


def _part_of_overview() -> Column:
    return Column("site_id", ForeignKey("overviews.site_id", ondelete="CASCADE"), primary_key=True)


PRODUCT_SORTS = ("code", "name", "supplier", "on_hand", "days_of_cover", "stock_value", "rank")
PRODUCT_CONCERNS = ("running_out", "excess", "dead", "expiring")

overview_products = Table(
    "overview_products",
    metadata,
    _part_of_overview(),
    Column("rank", Integer, primary_key=True),  # by sales
    Column("code", Text, nullable=False),
    Column("name", Text, nullable=False),  # folded, as `supplier` and `search` are
    Column("supplier", Text, nullable=False),
    Column("search", Text, nullable=False),
    *(Column(name, Double, nullable=False) for name in ("on_hand", "days_of_cover", "stock_value")),
    *(Column(name, Double) for name in PRODUCT_CONCERNS),  # the worst is lowest; null if it has none
    Column("result_rank", Integer),  # its `product_rank` in `result_entries`
    Column("body", Text, nullable=False),  # JSON
    # With `search` in it, an index answers a search alone.
    *(Index(None, "site_id", *dict.fromkeys([name, "rank"]), "search") for name in PRODUCT_SORTS),
    *(Index(None, "site_id", name, "rank") for name in PRODUCT_CONCERNS),
)

drafts = Table(
    "drafts",
    metadata,
    _part_of_overview(),
    Column("reference", Text, primary_key=True),
    Column("position", Integer, nullable=False),
    Column("body", Text, nullable=False),  # JSON
)

draft_lines = Table(
    "draft_lines",
    metadata,
    _part_of_overview(),
    Column("reference", Text, primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("product", Text, nullable=False),
    Column("edited", Double),  # the buyer's quantity; null while it is the planned one
    Column("body", Text, nullable=False),  # JSON
    Index(None, "site_id", "product"),
)

# The first week or month of each current plan's forecast, until its sales are in, and then its score.
forecast_scores = Table(
    "forecast_scores",
    metadata,
    _part_of("site"),
    Column("start", Date, primary_key=True),
    Column("frequency", Text, nullable=False),
    Column("forecast", LargeBinary),  # JSON, compressed
    Column("score", Text),  # JSON
)

# The two evaluations of a site's latest comparison with what was really bought.
comparisons = Table(
    "comparisons",
    metadata,
    _part_of("site"),
    Column("replay_id", ForeignKey("jobs.id", ondelete="CASCADE"), nullable=False),
    Column("bought_id", ForeignKey("jobs.id", ondelete="CASCADE"), nullable=False),
    Column("products", Integer, nullable=False),
)

schedules = Table(
    "schedules",
    metadata,
    Column("id", Text, primary_key=True),
    Column("site_id", ForeignKey("sites.id", ondelete="CASCADE"), index=True),
    Column("key_id", Integer, nullable=False),
    Column("definition", JSON, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("next_run", Double),  # null while paused
    Column("check_at", Double, index=True),  # `next_run`, or later while that run waits
    Column("waiting_since", Double),
    Column("waiting_for", Text),
)

schedule_runs = Table(
    "schedule_runs",
    metadata,
    _part_of("job"),
    _part_of("schedule", primary_key=False),
    Column("due_at", Double, nullable=False),
    Column("skipped", Integer, nullable=False),
    Column("waited_for", Text),
    Column("accepting", JSON(none_as_null=True)),
    UniqueConstraint("schedule_id", "due_at"),
)

webhooks = Table(
    "webhooks",
    metadata,
    Column("id", Text, primary_key=True),
    Column("key_id", Integer, nullable=False),
    Column("url", Text, nullable=False),
    Column("events", JSON, nullable=False),
    Column("secret", Text, nullable=False),
    Column("created_at", Double, nullable=False),
)

# One event on its way to one webhook.
deliveries = Table(
    "deliveries",
    metadata,
    Column("id", Text, primary_key=True),
    _part_of("webhook", primary_key=False),
    Column("event", Text, nullable=False),
    Column("job_id", Text, nullable=False),
    Column("data", LargeBinary),  # JSON, compressed; null once it has ended
    Column("status", Text, nullable=False),
    Column("attempts", Integer, nullable=False, server_default="0"),
    Column("created_at", Double, nullable=False, index=True),
    Column("attempted_at", Double),
    Column("next_attempt_at", Double, index=True),  # null once it has ended
    Column("response_status", Integer),
    Column("detail", Text),
    Index(None, "webhook_id", "created_at"),
)

idempotency_keys = Table(
    "idempotency_keys",
    metadata,
    Column("key_id", Integer, primary_key=True),  # 0 without an API key
    Column("key", Text, primary_key=True),
    Column("fingerprint", Text, nullable=False),
    Column("answer", Text),
    Column("created_at", Double, nullable=False, index=True),
)

api_keys = Table(
    "api_keys",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("name", Text, nullable=False),
    Column("digest", Text, nullable=False, unique=True),
    Column("read_only", Boolean, nullable=False),
    Column("sites", JSON(none_as_null=True)),  # null for all
    Column("created_at", Double, nullable=False),
    Column("revoked_at", Double),
)

# Browsers that have signed in with a key.
sessions = Table(
    "sessions",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("key_id", ForeignKey("api_keys.id", ondelete="CASCADE"), nullable=False),
    Column("expires_at", Double, nullable=False),
)

workers = Table(
    "workers",
    metadata,
    Column("name", Text, primary_key=True),
    Column("pid", Integer, primary_key=True),
    Column("seen_at", Double, nullable=False),
)

# Histogram buckets for /metrics. They outlive pruned jobs, so the counters never go down.
timings = Table(
    "timings",
    metadata,
    Column("kind", Text, primary_key=True),
    Column("status", Text, primary_key=True),
    Column("measure", Text, primary_key=True),
    Column("bucket", Integer, primary_key=True),
    Column("jobs", Integer, nullable=False),
    Column("seconds", Double, nullable=False),
)
