/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import * as v from "valibot";
import {
  defineForm,
  type FormView,
  type JournalEntry,
  type JournalFilters,
  journalNote,
  PosternError,
} from "../../../mod.ts";
import { invalid, isRecord } from "../../support/mod.ts";
import type { ConsoleRequest, Query } from "../console_request.ts";
import { Filters, idField, optionalText } from "../forms.tsx";
import { show } from "../layout.tsx";
import type { Markup } from "../peer_types.ts";
import { JOURNAL } from "../sections.ts";
import { Button, Card, Empty, Facts, Json, Table, Time } from "../widgets.tsx";
import { boundOf, isPeriod, nameOf, periodsIn } from "./periods.ts";

const day = v.optional(v.pipe(v.string(), v.isoDate()));
const filterForm = defineForm({
  schema: v.object({
    search: optionalText,
    action: optionalText,
    userId: optionalText,
    resource: optionalText,
    objectId: optionalText,
    from: day,
    to: day,
    period: v.optional(v.pipe(v.string(), v.check(isPeriod, "expected a year, a month or a day."))),
  }),
  fields: {
    action: { attributes: { placeholder: "view, change, deny…" } },
    userId: idField("User id"),
    objectId: idField("Object id"),
    from: { label: "First day" },
    to: { label: "Last day" },
    period: { widget: "hidden" },
  },
});

/** Shows why there is no journal to read, or else runs the page. */
export function withJournal(
  page: (request: ConsoleRequest) => Promise<Response>,
): (request: ConsoleRequest) => Promise<Response> {
  return (request) => {
    const { journal } = request.context;
    if (journal === "readable") return page(request);
    const cause = journal === "write-only" ? "None of the journal's writers is a store." : (
      <>
        The journal is off. Pass <code>journal: {"{}"}</code> to <code>createAuthz</code>.
      </>
    );
    return show(
      request,
      { title: "Journal", section: JOURNAL },
      <Card>
        <Empty>{cause}</Empty>
      </Card>,
    );
  };
}

async function readFilters(
  request: ConsoleRequest,
): Promise<[FormView, Query, JournalFilters | undefined]> {
  const form = await filterForm.bind(request.c);
  if (!form.valid) return [form, {}, undefined];
  const { from, to, period, ...rest } = form.data;
  const bounds = (days: (string | undefined)[], after: boolean) =>
    days.flatMap((day) => day ? boundOf(request, day, after) : []).sort((a, b) => +a - +b);
  return [form, form.data, {
    ...rest,
    from: bounds([from, period], false).at(-1),
    to: bounds([to, period], true)[0],
  }];
}

function Action({ entry: { action } }: { entry: JournalEntry }): Markup {
  return <span class={action === "deny" ? "badge bad" : "badge"}>{action}</span>;
}

function subjectOf({ resource, objectId, objectLabel }: JournalEntry): Markup {
  return (
    <>
      {objectLabel ?? objectId} <span class="soft">{resource}</span>
    </>
  );
}

async function Periods(
  { request, query, filters }: { request: ConsoleRequest; query: Query; filters: JournalFilters },
): Promise<Awaited<Markup>> {
  const period = `${query.period ?? ""}`;
  const link = (target: string, label: string) => (
    <li>
      <a href={request.url("/journal", { ...query, period: target })}>{label}</a>
    </li>
  );
  const wider = [4, 7].filter((length) => length < period.length).map((length) =>
    period.slice(0, length)
  );
  return (
    <nav aria-label="Dates">
      <ul class="periods">
        {period && link("", "‹ All dates")}
        {wider.map((one) => link(one, `‹ ${nameOf(one)}`))}
        <li aria-current="true">
          <strong>{period ? nameOf(period) : "All dates"}</strong>
        </li>
        {(await periodsIn(request, period, filters)).map((one) => link(one, nameOf(one)))}
      </ul>
    </nav>
  );
}

export async function journal(request: ConsoleRequest): Promise<Response> {
  const [form, query, filters] = await readFilters(request);
  const { entries, next } = filters
    ? await request.authz.journal.query({ ...filters, ...request.paging() })
    : { entries: [], next: null };
  const actions = (
    <>
      <Button href={request.url("/journal/seals")}>Seals</Button>
      {filters && (
        <Button href={request.url("/journal/export", { ...query, format: "csv" })}>
          Export CSV
        </Button>
      )}
      {filters && (
        <Button href={request.url("/journal/export", { ...query, format: "jsonl" })}>
          Export JSON Lines
        </Button>
      )}
    </>
  );
  const title = query.resource && query.objectId
    ? `History of ${entries.find((entry) => entry.objectLabel)?.objectLabel ?? query.objectId}`
    : "Journal";
  return await show(
    request,
    { title, section: JOURNAL, actions },
    <>
      <Card>
        <Filters form={form} action={request.url("/journal")} button="Filter" />
      </Card>
      <Card>
        {filters && <Periods request={request} query={query} filters={filters} />}
        <Table
          request={request}
          label="entries"
          listing={{ items: entries, next }}
          empty="No entry matches. Try fewer filters."
          columns={{
            When: ({ id, timestamp }) => (
              <a href={request.url("/journal/entry", { id })}>
                <Time request={request} at={timestamp} />
              </a>
            ),
            Who: ({ userLabel }) => userLabel ?? <span class="soft">Nobody signed in</span>,
            Did: (entry) => <Action entry={entry} />,
            What: subjectOf,
            Details: ({ action, description, payload: { changes, permission } }) =>
              isRecord(changes) && action !== "add" && action !== "delete"
                ? Object.keys(changes).filter((field) => field !== "version").join(", ")
                : `${permission ?? description.slice(0, 120)}`,
          }}
        />
      </Card>
    </>,
  );
}

function valueOf(change: unknown, side: "old" | "new"): Markup {
  // A secret has "[redacted]" in place of both sides.
  const value = isRecord(change) ? change[side] ?? null : change;
  if (value === null) return <span class="soft">None</span>;
  return typeof value === "string" ? <pre>{value}</pre> : <Json value={value} />;
}

export async function journalEntry(request: ConsoleRequest): Promise<Response> {
  const id = request.id("id");
  const entry = await request.authz.journal.get(id);
  if (!entry) {
    throw new PosternError("not-found", "There is no such entry. It may have been purged");
  }
  journalNote(request.c, { object: id });
  const { userId, resource, objectId, request: origin } = entry;
  const { changes, ...others } = entry.payload;
  const payload = isRecord(changes) ? others : entry.payload;
  const actions = (
    <>
      {userId && <Button href={request.url("/journal", { userId })}>This user's activity</Button>}
      {objectId && (
        <Button href={request.url("/journal", { resource, objectId })}>
          This object's history
        </Button>
      )}
    </>
  );
  return await show(
    request,
    { title: "Entry", section: JOURNAL, actions },
    <>
      <Card>
        <Facts
          items={{
            When: (
              <>
                <Time request={request} at={entry.timestamp} />{" "}
                <span class="soft">{request.zone.name}</span>
              </>
            ),
            Who: userId
              ? (
                <>
                  {entry.userLabel} <code class="soft">{userId}</code>
                </>
              )
              : "Nobody signed in",
            Did: <Action entry={entry} />,
            What: subjectOf(entry),
            Description: entry.description,
            Request: origin && (
              <code>
                {origin.method} {origin.path} <span class="soft">{origin.id}</span>
              </code>
            ),
            "Entry id": <code>{id}</code>,
          }}
        />
      </Card>
      {isRecord(changes) && (
        <Card title="Changes">
          <Table
            request={request}
            label="changes"
            listing={{ items: Object.entries(changes), next: null }}
            empty="No field changed."
            columns={{
              Field: ([field]) => field,
              Before: ([, change]) => valueOf(change, "old"),
              After: ([, change]) => valueOf(change, "new"),
            }}
          />
        </Card>
      )}
      {Object.keys(payload).length > 0 && (
        <Card title="Details">
          <Json value={payload} />
        </Card>
      )}
    </>,
  );
}

export async function journalExport(request: ConsoleRequest): Promise<Response> {
  const [, , filters] = await readFilters(request);
  if (!filters) throw invalid("The filters are not valid");
  const format = request.param("format") === "jsonl" ? "jsonl" : "csv";
  journalNote(request.c, { action: "export", selected: "all" });
  return request.c.body(request.authz.journal.export({ ...filters, format }), 200, {
    "content-type": `${format === "csv" ? "text/csv" : "application/jsonl"}; charset=utf-8`,
    "content-disposition": `attachment; filename="journal.${format}"`,
  });
}
