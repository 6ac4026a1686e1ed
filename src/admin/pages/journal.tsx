/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import type { JournalEntry, JournalFilters } from "../../../mod.ts";
import type { ConsoleRequest, Query } from "../console_request.ts";
import { Filters } from "../forms.tsx";
import { readEntries, tell, wordsFor } from "../history.ts";
import { showPage } from "../layout.tsx";
import { Linked } from "../parts/part.tsx";
import type { Markup } from "../peer_types.ts";
import { JOURNAL, TENANT_HISTORY } from "../sections.ts";
import { Button, Card, Empty, Table, Time } from "../widgets.tsx";
import { actorOf, noteReading, objectLabelOf } from "./journal_export.ts";
import { readFilters } from "./journal_filters.ts";
import { nameOf, periodsIn } from "./periods.ts";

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
    return showPage(
      request,
      { title: "Journal", section: JOURNAL },
      <Card>
        <Empty>{cause}</Empty>
      </Card>,
    );
  };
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

/** The values of an entry, each a link that narrows the list to it. */
function Narrowers(
  { request, query, entry }: { request: ConsoleRequest; query: Query; entry: JournalEntry },
): Markup {
  const { action, userId, resource, objectId } = entry;
  const link = (label: string, more: Query, tone = "") => (
    <a class={`badge ${tone}`} href={request.url("/journal", { ...query, ...more })}>{label}</a>
  );
  const label = objectLabelOf(request, entry);
  const kind = resource && request.words.resource(resource);
  return (
    <div class="chips">
      {userId && link(actorOf(request, entry), { userId })}
      {link(wordsFor(action), { action }, action === "deny" ? "bad" : "")}
      {kind &&
        link(label ?? (objectId ? `${kind} ${objectId}` : kind), {
          resource,
          objectId,
          beneath: null,
        })}
    </div>
  );
}

export async function journal(request: ConsoleRequest): Promise<Response> {
  const { tenant } = request;
  const { form, query, filters, keep, notice, warnings = [] } = await readFilters(request);
  const { items, next } = filters
    ? await readEntries(request, { ...filters, ...request.paging() }, keep)
    : { items: [], next: null };
  const told = await tell(request, items, tenant?.object);
  if (tenant) await noteReading(request, "view", query);
  const exporting = (format: string, label: string) =>
    filters && <Button href={request.url("/journal/export", { ...query, format })}>{label}</Button>;
  const actions = (
    <>
      {exporting("readable", "Download for a spreadsheet")}
      {!tenant && [
        exporting("csv", "Exact CSV"),
        exporting("jsonl", "JSON Lines"),
        <Button key="seals" href={request.url("/journal/seals")}>Seals</Button>,
      ]}
    </>
  );
  const section = tenant ? TENANT_HISTORY : JOURNAL;
  const narrowed = Object.values(query).some(Boolean);
  return await showPage(
    request,
    { title: section.title, section, actions },
    <>
      <Card>
        <Filters request={request} form={form} path="/journal" button="Filter">
          {narrowed && <Button href={request.url("/journal")}>Clear</Button>}
        </Filters>
      </Card>
      {query.beneath && <p class="notice">This takes in what is beneath the object.</p>}
      {notice}
      {warnings.map((line) => <p key={line} class="notice warning">{line}</p>)}
      <Card>
        {filters && !tenant && <Periods request={request} query={query} filters={filters} />}
        <Table
          request={request}
          label="entries"
          listing={{ items: told, next }}
          empty={!filters
            ? "Correct the filters above."
            : next
            ? "Nothing recent matches. Older entries may."
            : "No entry matches."}
          columns={{
            When: ({ entry: { id, timestamp } }) => (
              <Linked href={tenant ? undefined : request.url("/journal/entry", { id })}>
                <Time request={request} at={timestamp} />
              </Linked>
            ),
            "What happened": ({ sentence }) => sentence,
            "Filter by": ({ entry }) => <Narrowers request={request} query={query} entry={entry} />,
          }}
        />
      </Card>
    </>,
  );
}
