/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import * as v from "valibot";
import {
  type CustomRole,
  defineForm,
  type FoundObject,
  holdingsOf,
  type PermissionDescription,
  PosternError,
} from "../../../mod.ts";
import { invalid, searchable } from "../../support/mod.ts";
import type { ConsoleRequest, Query } from "../console_request.ts";
import { confirm, edit, text } from "../forms.tsx";
import { type Screen, showPage } from "../layout.tsx";
import { customRolesFor } from "../offers.ts";
import type { Markup } from "../peer_types.ts";
import { type Choice, permissionChoices } from "../permission_boxes.tsx";
import { isInside, isSamePlace, type Place, placeIn, placeOfGrant, refOf } from "../places.ts";
import { ROLES } from "../sections.ts";
import { Button, Card, Table } from "../widgets.tsx";

const roleForm = defineForm({
  schema: v.object({
    label: text,
    gives: v.pipe(v.array(text), v.minLength(1, "Tick at least one box.")),
  }),
  fields: { label: { label: "Name" }, gives: { widget: "checkboxes" } },
});

/** The object whose custom roles the page is about. */
async function ownerOf(request: ConsoleRequest): Promise<FoundObject | undefined> {
  if (request.tenant) return request.tenant.object;
  const resource = request.param("resource");
  return resource ? await request.object(resource, request.id("object")) : undefined;
}

function queryFor({ tenant }: ConsoleRequest, { resource, id }: Place): Query {
  return tenant ? {} : { resource, object: id };
}

function Matrix(
  { request, owner, custom }: {
    request: ConsoleRequest;
    owner?: Place;
    custom: readonly CustomRole[];
  },
): Markup {
  const { words } = request;
  const roles = [
    ...words.roles.values(),
    ...custom.map(({ label, gives }) => ({ label, permissions: words.expand(gives) })),
  ];
  const rows = (owner ? words.permissionsUnder(owner.resource) : [...words.permissions.values()])
    .filter(({ name }) =>
      !name.startsWith("postern_") || roles.some((role) => role.permissions.includes(name))
    );
  return (
    <>
      <div class="scroll" tabindex={0} role="group" aria-label="Roles and permissions">
        <table class="matrix">
          <thead>
            <tr>
              <th scope="col">Permission</th>
              {roles.map(({ label }) => <th key={label} scope="col">{label}</th>)}
            </tr>
          </thead>
          <tbody>
            {rows.map(({ name, label, hasRule, baseline }) => (
              <tr key={name}>
                <th scope="row">
                  {label}
                  {hasRule && " *"} {baseline && <span class="badge">Needs no role</span>}
                </th>
                {roles.map(({ permissions }, index) => (
                  <td key={index}>
                    {permissions.includes(name)
                      ? <span class="yes" role="img" aria-label="Yes">✓</span>
                      : <span class="unseen">No</span>}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      {rows.some(({ hasRule }) => hasRule) && (
        <p class="soft">* A rule of the app may narrow this.</p>
      )}
    </>
  );
}

export async function roleTable(request: ConsoleRequest): Promise<Response> {
  const { names, rights, tenant, words } = request;
  const owner = await ownerOf(request);
  const custom = owner ? await customRolesFor(request, owner) : [];
  const link = (path: string, { id, of }: CustomRole) =>
    request.url(path, { ...queryFor(request, placeIn(of)), id });
  const isEditable = ({ of }: CustomRole) =>
    rights.roles && (!tenant || isSamePlace(placeIn(of), tenant.object));
  const actions = owner && rights.roles && words.usesRoles && request.insight.hasStore && (
    <Button href={request.url("/roles/new", queryFor(request, owner))} primary>New role</Button>
  );
  const href = owner && !tenant && request.link("object", owner);
  return await showPage(
    request,
    {
      title: href ? `Roles of ${names.label(owner)}` : "Roles",
      section: ROLES,
      crumbs: href ? [[names.label(owner), href]] : [],
    },
    <>
      <Card title="Custom roles" actions={actions}>
        {owner
          ? (
            <Table
              request={request}
              label="custom roles"
              listing={{ items: custom, next: null }}
              empty="None yet. Make one when no role below fits."
              columns={{
                Name: ({ label }) => label,
                Gives: ({ gives }) =>
                  gives.map((name) => words.roles.get(name)?.label ?? words.permission(name)).join(
                    ", ",
                  ),
                Actions: (role) =>
                  isEditable(role) && (
                    <>
                      <a href={link("/roles/edit", role)}>Edit</a>
                      <a href={link("/roles/delete", role)}>Delete</a>
                    </>
                  ),
              }}
            />
          )
          : (
            <p>
              Each belongs to one object.{" "}
              <a href={request.url("/objects")}>Find the object</a>, and choose Roles on its page.
            </p>
          )}
      </Card>
      <Card title="What each role gives">
        <Matrix request={request} owner={owner} custom={custom} />
      </Card>
    </>,
  );
}

async function open(
  request: ConsoleRequest,
  title: string,
): Promise<[FoundObject, Screen, string]> {
  if (!request.tenant) {
    for (const action of ["add", "delete"]) await request.need(`postern_grant.${action}`);
  }
  const owner = await ownerOf(request);
  if (!owner) throw invalid("A custom role belongs to an object, and the address names none");
  const back = request.url("/roles", queryFor(request, owner));
  return [owner, {
    title,
    section: ROLES,
    crumbs: request.tenant ? [] : [[request.names.label(owner), back]],
  }, back];
}

async function existing(request: ConsoleRequest, owner: Place): Promise<CustomRole> {
  const role = await request.authz.roles.get(request.id("id"));
  if (role && isSamePlace(placeIn(role.of), owner)) return role;
  throw new PosternError("not-found", "There is no such role here");
}

function choicesFor(
  { words }: ConsoleRequest,
  owner: Place,
  given: readonly string[] = [],
): { gives: Choice[] } {
  const permissions = [...words.permissions.values()]
    .filter(({ name, resource }) =>
      words.isUnder(resource, owner.resource) || given.includes(name)
    );
  const roles = [...words.roles.values()].map(({ name, label }) => [name, label] as const);
  return { gives: [...roles, ...permissionChoices(permissions)] };
}

/** What the user holds throughout the object, and a custom role could really give. */
async function offeredOn(request: ConsoleRequest, owner: FoundObject): Promise<string[]> {
  const { access, authz, insight, names, words } = request;
  const grants = (await holdingsOf(authz, access.user!)).map(({ grant }) => grant).filter(
    (grant) => {
      const place = placeOfGrant(grant);
      return !place || isInside(owner, place);
    },
  );
  await names.learn({ grants, people: false });
  const own = new Set(words.expand(grants.flatMap((grant) => names.gives(grant))));
  const all = words.permissionsUnder(owner.resource);
  const anywhere = await Promise.all(all.map(({ name }) => access.can(name)));
  const lacking = all.filter(({ name }, at) => !own.has(name) && !anywhere[at]).map(({ name }) =>
    name as string
  );
  // A role on an object has no say in adding that object.
  const isIdle = ({ resource, action }: PermissionDescription) =>
    action === "add" && resource === owner.resource &&
    !words.resources.get(resource)!.ancestors.includes(resource);
  return [
    ...[...words.roles.values()].filter((role) =>
      !role.permissions.some((name) => lacking.includes(name))
    ),
    ...all.filter((one) =>
      !lacking.includes(one.name) && !isIdle(one) && !insight.isReserved(one.name)
    ),
  ].map(({ name }) => name);
}

function checkUsable(
  { insight, words }: ConsoleRequest,
  added: readonly string[],
  gives: readonly string[],
): void {
  const inRoles = words.expand(gives.filter((name) => words.roles.has(name)));
  const useless = added.find((name) => insight.isReserved(name) && !inRoles.includes(name));
  if (!useless) return;
  throw invalid(
    `A rule of the app keeps “${
      words.permission(useless)
    }” for its own roles, so this role could not give it.`,
  );
}

/** In a picker, a role can be told from another only by its name. */
async function checkName(
  request: ConsoleRequest,
  owner: FoundObject,
  label: string,
  id?: string,
): Promise<void> {
  const custom = (await customRolesFor(request, owner)).filter((role) => role.id !== id);
  const taken = [...request.words.roles.values(), ...custom].find((role) =>
    searchable(role.label) === searchable(label)
  );
  if (taken) {
    throw new PosternError(
      "conflict",
      `There is a role called ${taken.label} already. Choose another name.`,
    );
  }
}

export async function newRole(request: ConsoleRequest): Promise<Response> {
  const [owner, screen, back] = await open(request, "New role");
  return await edit(request, screen, {
    form: roleForm,
    choices: choicesFor(request, owner),
    boxes: "gives",
    offered: await offeredOn(request, owner),
    intro: (
      <p>
        It gives nothing outside{" "}
        {request.names.label(owner)}, and can hold only what you hold yourself.
      </p>
    ),
    button: "Create",
    cancel: back,
    async save({ label, gives }) {
      const id = request.sending;
      checkUsable(request, gives, gives);
      await checkName(request, owner, label, id);
      await request.writes.roles.create({ id, label, gives, of: refOf(owner) });
      return request.done(`Created the role ${label}.`, back);
    },
  });
}

export async function editRole(request: ConsoleRequest): Promise<Response> {
  const [owner, screen, back] = await open(request, "Edit role");
  const role = await existing(request, owner);
  return await edit(request, screen, {
    form: roleForm,
    initial: { ...role },
    stored: true,
    choices: choicesFor(request, owner, role.gives),
    boxes: "gives",
    offered: await offeredOn(request, owner),
    intro: <p>A change reaches all who hold this role at once.</p>,
    button: "Save",
    cancel: back,
    async save({ label, gives }) {
      checkUsable(request, gives.filter((name) => !role.gives.includes(name)), gives);
      if (label !== role.label) await checkName(request, owner, label, role.id);
      await request.writes.roles.update(role.id, { label, gives });
      return request.done(`Saved the role ${label}.`, back);
    },
  });
}

export async function deleteRole(request: ConsoleRequest): Promise<Response> {
  const [owner, screen, back] = await open(request, "Delete role");
  const { id, label } = await existing(request, owner);
  return await confirm(request, screen, {
    intro: (
      <p>
        Delete the role{" "}
        <strong>{label}</strong>? All who hold it lose it at once. This cannot be undone.
      </p>
    ),
    button: "Delete",
    cancel: back,
    async save() {
      await request.writes.roles.delete(id);
      return request.done(`Deleted the role ${label}.`, back);
    },
  });
}
