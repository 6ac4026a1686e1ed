/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import * as v from "valibot";
import { journalNote } from "../../hono/journal_note.ts";
import type { JournalEntry } from "../../journal/entry.ts";
import type { JournalFilters } from "../../journal/journal.ts";
import { invalid, isRecord, PosternError } from "../../policy/errors.ts";
import { defineForm } from "../../ui/forms/define_form.ts";
import type { FormView } from "../../ui/forms/form.ts";
import type { Desk, Query } from "../desk.ts";
import { Filters, idField, optionalText } from "../forms.tsx";
import { show } from "../layout.tsx";
import { Button, Card, Empty, Facts, Json, Table, Time } from "../parts.tsx";
import { JOURNAL } from "../sections.ts";
import { boundOf, isPeriod, nameOf, periodsIn } from "./periods.ts";
import type { Markup } from "../../hono/peer_types.ts";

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
  page: (desk: Desk) => Promise<Response>,
): (desk: Desk) => Promise<Response> {
  return (desk) => {
    const { recorder } = desk.settings;
    if (recorder?.inStore || recorder?.otherStore) return page(desk);
    const cause = recorder ? "None of the journal's writers is a store." : (
      <>
        The journal is off. Pass <code>journal: {"{}"}</code> to <code>createAuthz</code>.
      </>
    );
    return show(
      desk,
      { title: "Journal", section: JOURNAL },
      <Card>
        <Empty>{cause}</Empty>
      </Card>,
    );
  };
}

async function readFilters(desk: Desk): Promise<[FormView, Query, JournalFilters | undefined]> {
  const form = await filterForm.bind(desk.c);
  if (!form.valid) return [form, {}, undefined];
  const { from, to, period, ...rest } = form.data;
  const bounds = (days: (string | undefined)[], after: boolean) =>
    days.flatMap((day) => day ? boundOf(desk, day, after) : []).sort((a, b) => +a - +b);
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
  { desk, query, filters }: { desk: Desk; query: Query; filters: JournalFilters },
): Promise<Awaited<Markup>> {
  const period = `${query.period ?? ""}`;
  const link = (target: string, label: string) => (
    <li>
      <a href={desk.url("/journal", { ...query, period: target })}>{label}</a>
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
        {(await periodsIn(desk, period, filters)).map((one) => link(one, nameOf(one)))}
      </ul>
    </nav>
  );
}

export async function journal(desk: Desk): Promise<Response> {
  const [form, query, filters] = await readFilters(desk);
  const { entries, next } = filters
    ? await desk.authz.journal.query({ ...filters, ...desk.paging() })
    : { entries: [], next: null };
  const actions = (
    <>
      <Button href={desk.url("/journal/seals")}>Seals</Button>
      {filters && (
        <Button href={desk.url("/journal/export", { ...query, format: "csv" })}>Export CSV</Button>
      )}
      {filters && (
        <Button href={desk.url("/journal/export", { ...query, format: "jsonl" })}>
          Export JSON Lines
        </Button>
      )}
    </>
  );
  const title = query.resource && query.objectId
    ? `History of ${entries.find((entry) => entry.objectLabel)?.objectLabel ?? query.objectId}`
    : "Journal";
  return await show(
    desk,
    { title, section: JOURNAL, actions },
    <>
      <Card>
        <Filters form={form} action={desk.url("/journal")} button="Filter" />
      </Card>
      <Card>
        {filters && <Periods desk={desk} query={query} filters={filters} />}
        <Table
          desk={desk}
          label="entries"
          listing={{ items: entries, next }}
          empty="No entry matches. Try fewer filters."
          columns={{
            When: ({ id, timestamp }) => (
              <a href={desk.url("/journal/entry", { id })}>
                <Time desk={desk} at={timestamp} />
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

export async function journalEntry(desk: Desk): Promise<Response> {
  const id = desk.id("id");
  const entry = await desk.authz.journal.get(id);
  if (!entry) {
    throw new PosternError("not-found", "There is no such entry. It may have been purged");
  }
  journalNote(desk.c, { object: id });
  const { userId, resource, objectId, request } = entry;
  const { changes, ...others } = entry.payload;
  const payload = isRecord(changes) ? others : entry.payload;
  const actions = (
    <>
      {userId && <Button href={desk.url("/journal", { userId })}>This user's activity</Button>}
      {objectId && (
        <Button href={desk.url("/journal", { resource, objectId })}>This object's history</Button>
      )}
    </>
  );
  return await show(
    desk,
    { title: "Entry", section: JOURNAL, actions },
    <>
      <Card>
        <Facts
          items={{
            When: (
              <>
                <Time desk={desk} at={entry.timestamp} /> <span class="soft">{desk.zone.name}</span>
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
            Request: request && (
              <code>
                {request.method} {request.path} <span class="soft">{request.id}</span>
              </code>
            ),
            "Entry id": <code>{id}</code>,
          }}
        />
      </Card>
      {isRecord(changes) && (
        <Card title="Changes">
          <Table
            desk={desk}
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

export async function journalExport(desk: Desk): Promise<Response> {
  const [, , filters] = await readFilters(desk);
  if (!filters) throw invalid("The filters are not valid");
  const format = desk.param("format") === "jsonl" ? "jsonl" : "csv";
  journalNote(desk.c, { action: "export", selected: "all" });
  return desk.c.body(desk.authz.journal.export({ ...filters, format }), 200, {
    "content-type": `${format === "csv" ? "text/csv" : "application/jsonl"}; charset=utf-8`,
    "content-disposition": `attachment; filename="journal.${format}"`,
  });
}
