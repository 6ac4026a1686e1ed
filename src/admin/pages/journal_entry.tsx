/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import { type JournalEntry, journalNote, PosternError } from "../../../mod.ts";
import { isRecord } from "../../support/mod.ts";
import type { ConsoleRequest } from "../console_request.ts";
import { tell } from "../history.ts";
import { showPage } from "../layout.tsx";
import type { Markup } from "../peer_types.ts";
import { JOURNAL } from "../sections.ts";
import { Button, Card, Facts, Json, Table, Time } from "../widgets.tsx";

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
  return await showPage(
    request,
    { title: "Entry", section: JOURNAL, actions },
    <>
      <p class="notice">{(await tell(request, [entry]))[0]!.sentence}</p>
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
            "Acting as them": entry.impersonator?.label,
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
