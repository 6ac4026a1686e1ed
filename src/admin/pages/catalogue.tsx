/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import * as v from "valibot";
import { defineForm, type Label, PosternError } from "../../../mod.ts";
import { show as quote } from "../../support/mod.ts";
import type { ConsoleRequest } from "../console_request.ts";
import { type CatalogueName, confirm, edit, optionalText, search, text } from "../forms.tsx";
import { type Screen, showPage } from "../layout.tsx";
import { CATALOGUE } from "../sections.ts";
import { Button, Card, Table } from "../widgets.tsx";

const KINDS: Readonly<
  Record<CatalogueName, readonly [plural: string, singular: string, use: string]>
> = {
  types: ["Group types", "group type", "A type, such as Team, can limit how far a grant reaches."],
  entities: ["Entities", "entity", "An entity, such as a region, tags groups."],
  roles: [
    "Roles in groups",
    "role",
    "A role, such as Lead, lets a grant go to some members of a group.",
  ],
};

const labelForm = defineForm({ schema: v.object({ label: text }) });
const newLabelForm = defineForm({
  schema: v.object({ label: text, codename: optionalText }),
  fields: { codename: { help: "Made from the label if you leave it empty. It can never change." } },
});

function kindOf(request: ConsoleRequest): CatalogueName {
  const kind = request.param("kind") ?? "types";
  if (Object.hasOwn(KINDS, kind)) return kind as CatalogueName;
  throw new PosternError("not-found", `There is no catalogue ${quote(kind)}`);
}

function place(request: ConsoleRequest, verb: string): [CatalogueName, Screen, string] {
  const kind = kindOf(request);
  const [plural, singular] = KINDS[kind];
  const back = request.url("/catalogue", { kind });
  return [
    kind,
    { title: `${verb} ${singular}`, section: CATALOGUE, crumbs: [[plural, back]] },
    back,
  ];
}

async function existing(request: ConsoleRequest, kind: CatalogueName): Promise<Label> {
  const label = await request.authz.catalogue[kind].get(request.id("codename"));
  if (!label) throw new PosternError("not-found", "There is no such entry in the catalogue");
  return label;
}

export async function catalogue(request: ConsoleRequest): Promise<Response> {
  const kind = kindOf(request);
  const [title, singular, use] = KINDS[kind];
  const [query, box] = await search(request, "/catalogue", { kind });
  const [add, change, remove] = await Promise.all(
    ["add", "change", "delete"].map((action) => request.may(`postern_catalogue.${action}`)),
  );
  const actions = Object.entries(KINDS).filter(([other]) => other !== kind)
    .map(([other, [plural]]) => (
      <Button key={other} href={request.url("/catalogue", { kind: other })}>{plural}</Button>
    ));
  return await showPage(
    request,
    { title, section: CATALOGUE, actions },
    <>
      {box}
      <Card
        title="Entries"
        actions={add && (
          <Button href={request.url("/catalogue/new", { kind })}>New {singular}</Button>
        )}
      >
        <Table
          request={request}
          label="entries"
          listing={await request.authz.catalogue[kind].list({ search: query, ...request.paging() })}
          empty={query ? "Nothing matches." : `None yet. ${use}`}
          columns={{
            Label: ({ label }) => label,
            Codename: ({ codename }) => <code>{codename}</code>,
            Actions: ({ codename }) => (
              <>
                {change && <a href={request.url("/catalogue/edit", { kind, codename })}>Rename</a>}
                {remove && (
                  <a href={request.url("/catalogue/delete", { kind, codename })}>
                    Delete
                  </a>
                )}
              </>
            ),
          }}
        />
      </Card>
    </>,
  );
}

export function newLabel(request: ConsoleRequest): Promise<Response> {
  const [kind, screen, back] = place(request, "New");
  return edit(request, screen, {
    form: newLabelForm,
    button: "Create",
    cancel: back,
    async save(entry) {
      await request.writes.catalogue[kind].add({ ...entry });
      return request.done(`Created ${entry.label}.`, back);
    },
  });
}

export async function editLabel(request: ConsoleRequest): Promise<Response> {
  const [kind, screen, back] = place(request, "Rename");
  const entry = await existing(request, kind);
  return await edit(request, screen, {
    form: labelForm,
    initial: { ...entry },
    stored: true,
    button: "Save",
    cancel: back,
    async save({ label }) {
      await request.writes.catalogue[kind].rename(entry.codename, label);
      return request.done(`Saved ${label}.`, back);
    },
  });
}

export async function deleteLabel(request: ConsoleRequest): Promise<Response> {
  const [kind, screen, back] = place(request, "Delete");
  const { codename, label } = await existing(request, kind);
  return await confirm(request, screen, {
    intro: (
      <p>
        Delete <strong>{label}</strong>? Only the label goes: whatever has the codename{" "}
        <code>{codename}</code> keeps it, and no permission changes.
      </p>
    ),
    button: "Delete",
    cancel: back,
    async save() {
      await request.writes.catalogue[kind].delete(codename);
      return request.done(`Deleted ${label}.`, back);
    },
  });
}
