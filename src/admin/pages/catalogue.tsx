/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import * as v from "valibot";
import type { CatalogueName, Label } from "../../directory/catalogue.ts";
import { PosternError, show as quote } from "../../policy/errors.ts";
import { defineForm } from "../../ui/forms/define_form.ts";
import type { Desk } from "../desk.ts";
import { confirm, edit, optionalText, search, text } from "../forms.tsx";
import { type Screen, show } from "../layout.tsx";
import { Button, Card, Table } from "../parts.tsx";
import { CATALOGUE } from "../sections.ts";

const KINDS: Readonly<
  Record<CatalogueName, readonly [plural: string, singular: string, use: string]>
> = {
  types: ["Group types", "group type", "A type, such as Team, can limit how far a grant reaches."],
  entities: ["Entities", "entity", "An entity, such as a region, tags groups."],
  roles: ["Roles", "role", "A role, such as Lead, lets a grant go to some members of a group."],
};

const labelForm = defineForm({ schema: v.object({ label: text }) });
const newLabelForm = defineForm({
  schema: v.object({ label: text, codename: optionalText }),
  fields: { codename: { help: "Made from the label if you leave it empty. It can never change." } },
});

function kindOf(desk: Desk): CatalogueName {
  const kind = desk.param("kind") ?? "types";
  if (Object.hasOwn(KINDS, kind)) return kind as CatalogueName;
  throw new PosternError("not-found", `There is no catalogue ${quote(kind)}`);
}

function place(desk: Desk, verb: string): [CatalogueName, Screen, string] {
  const kind = kindOf(desk);
  const [plural, singular] = KINDS[kind];
  const back = desk.url("/catalogue", { kind });
  return [
    kind,
    { title: `${verb} ${singular}`, section: CATALOGUE, crumbs: [[plural, back]] },
    back,
  ];
}

async function existing(desk: Desk, kind: CatalogueName): Promise<Label> {
  const label = await desk.authz.catalogue[kind].get(desk.id("codename"));
  if (!label) throw new PosternError("not-found", "There is no such entry in the catalogue");
  return label;
}

export async function catalogue(desk: Desk): Promise<Response> {
  const kind = kindOf(desk);
  const [title, singular, use] = KINDS[kind];
  const [query, box] = await search(desk, "/catalogue", { kind });
  const [add, change, remove] = await Promise.all(
    ["add", "change", "delete"].map((action) => desk.may(`postern_catalogue.${action}`)),
  );
  const actions = Object.entries(KINDS).filter(([other]) => other !== kind)
    .map(([other, [plural]]) => (
      <Button key={other} href={desk.url("/catalogue", { kind: other })}>{plural}</Button>
    ));
  return await show(
    desk,
    { title, section: CATALOGUE, actions },
    <>
      {box}
      <Card
        title="Entries"
        actions={add && <Button href={desk.url("/catalogue/new", { kind })}>New {singular}</Button>}
      >
        <Table
          desk={desk}
          label="entries"
          listing={await desk.authz.catalogue[kind].list({ search: query, ...desk.paging() })}
          empty={query ? "Nothing matches." : `None yet. ${use}`}
          columns={{
            Label: ({ label }) => label,
            Codename: ({ codename }) => <code>{codename}</code>,
            Actions: ({ codename }) => (
              <>
                {change && <a href={desk.url("/catalogue/edit", { kind, codename })}>Rename</a>}
                {remove && <a href={desk.url("/catalogue/delete", { kind, codename })}>Delete</a>}
              </>
            ),
          }}
        />
      </Card>
    </>,
  );
}

export function newLabel(desk: Desk): Promise<Response> {
  const [kind, screen, back] = place(desk, "New");
  return edit(desk, screen, {
    form: newLabelForm,
    button: "Create",
    cancel: back,
    async save(entry) {
      await desk.authz.catalogue[kind].add({ ...entry, ...desk.by });
      return desk.done(`Created ${entry.label}.`, back);
    },
  });
}

export async function editLabel(desk: Desk): Promise<Response> {
  const [kind, screen, back] = place(desk, "Rename");
  const entry = await existing(desk, kind);
  return await edit(desk, screen, {
    form: labelForm,
    initial: { ...entry },
    stored: true,
    button: "Save",
    cancel: back,
    async save({ label }) {
      await desk.authz.catalogue[kind].rename(entry.codename, label, desk.by);
      return desk.done(`Saved ${label}.`, back);
    },
  });
}

export async function deleteLabel(desk: Desk): Promise<Response> {
  const [kind, screen, back] = place(desk, "Delete");
  const { codename, label } = await existing(desk, kind);
  return await confirm(desk, screen, {
    intro: (
      <p>
        Delete <strong>{label}</strong>? Only the label goes: whatever has the codename{" "}
        <code>{codename}</code> keeps it, and no permission changes.
      </p>
    ),
    button: "Delete",
    cancel: back,
    async save() {
      await desk.authz.catalogue[kind].delete(codename, desk.by);
      return desk.done(`Deleted ${label}.`, back);
    },
  });
}
