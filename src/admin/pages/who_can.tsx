/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import * as v from "valibot";
import { defineForm, type FoundObject, type Holder, type RefusedHolder } from "../../../mod.ts";
import type { ConsoleRequest } from "../console_request.ts";
import { Filters, idField, optionalText } from "../forms.tsx";
import { showPage } from "../layout.tsx";
import { GROUP_RESOURCES } from "../names.ts";
import { Who } from "../parts/part.tsx";
import type { Markup } from "../peer_types.ts";
import { permissionChoices } from "../permission_boxes.tsx";
import { GRANTS } from "../sections.ts";
import { Card, Empty, Table } from "../widgets.tsx";
import type { PermissionName } from "../words.ts";
import { granteeNames, wayAlong, Where } from "./grants.tsx";
import { objectMeant } from "./object_meant.tsx";

const questionForm = defineForm({
  schema: v.object({ permission: optionalText, object: optionalText }),
  fields: { object: idField("Object (optional)") },
});

async function Answer(
  { request, permission, object }: {
    request: ConsoleRequest;
    permission: PermissionName;
    object?: FoundObject;
  },
): Promise<Awaited<Markup>> {
  const { authz, names, words } = request;
  const query = {
    permission,
    ...object && { object: object.row ?? object.id },
    ...request.paging(),
  };
  const decides = !!request.options.findUser && (!object || !!object.row);
  const answer = decides
    ? await authz.whoCan({
      ...query,
      users: (ids) => Promise.all(ids.map((id) => request.findUser(id))),
    })
    : { ...await authz.holders(query), refused: [] };
  const all = [...answer.items, ...answer.refused];
  await names.learn({ users: all.map(({ user }) => user), grants: all.map(({ grant }) => grant) });
  const nameOf = await granteeNames(
    request,
    all.flatMap(({ path }) => path.map((group) => ({ group }))),
  );
  const why = request.has("why.view");
  const { hasRule, label } = words.permissions.get(permission)!;
  const everyone = [answer.baseline, answer.everyone].includes("anyone")
    ? "Everyone"
    : "Every signed-in user";
  const parent = object && GROUP_RESOURCES.includes(object.resource) &&
    (await authz.groups.get(object.id))?.parent;
  const columns = {
    Person: ({ user }: Holder) => <Who viewer={request} to={{ user }} />,
    Holds: ({ grant }: Holder) => names.given(grant),
    On: ({ grant }: Holder) => <Where request={request} grant={grant} />,
    Through: ({ path, row }: Holder) =>
      row ? words.source(row) : path.length === 0 ? "Their own grant" : wayAlong(path, nameOf),
  };
  const Actions = ({ user }: Holder) =>
    why && <a href={request.url("/why", { user, permission, object: object?.id })}>Why?</a>;
  return (
    <>
      {!decides && (
        <p class="notice warning">
          These people hold the permission, but may still be refused: the console needs{" "}
          <code>findUser</code> and the object's loader to ask.
        </p>
      )}
      {decides && hasRule && !object && (
        <p class="notice warning">A rule narrows this permission. Name an object to apply it.</p>
      )}
      {(answer.baseline || answer.everyone) && (
        <p class="notice">{everyone} holds this too{hasRule && ", where the rule allows"}.</p>
      )}
      {parent && (
        <p class="notice">
          A delegation covers its whole subtree, so see also{" "}
          <a href={request.url("/grants/holders", { permission, object: parent })}>
            who can do this on the parent
          </a>.
        </p>
      )}
      <Card
        title={`${decides ? "Allowed" : "Holders"}: ${label}${
          object ? ` · ${names.label(object)}` : ""
        }`}
      >
        <Table
          request={request}
          label="holders"
          listing={answer}
          empty={answer.next
            ? "Nobody on this page. The next may have someone."
            : query.cursor
            ? "Nobody else."
            : "Nobody, through a stored grant or a row."}
          columns={{ ...columns, Actions }}
        />
        <p class="soft">
          Superusers, and those who carry a role or a permission in their own user, are not listed.
        </p>
      </Card>
      {answer.refused.length > 0 && (
        <Card title="Hold it, but are refused">
          <Table<RefusedHolder>
            request={request}
            label="refused holders"
            parameter="refused"
            listing={{ items: answer.refused, next: null }}
            empty=""
            // A reason can quote the object's fields.
            columns={{
              Person: columns.Person,
              Holds: columns.Holds,
              ...why && { Because: ({ reason }) => reason },
              Actions,
            }}
          />
        </Card>
      )}
    </>
  );
}

export async function holders(request: ConsoleRequest): Promise<Response> {
  const { permissions } = request.words;
  const form = await questionForm.bind(request.c, {
    choices: { permission: permissionChoices(permissions.values()) },
  });
  const asked = permissions.get(form.data?.permission ?? "");
  const id = form.data?.object;
  const { object, error, notice } = asked && id
    ? await objectMeant(request, asked.resource, id)
    : {};
  if (error) form.addError("object", error);
  return await showPage(
    request,
    { title: "Who can?", section: GRANTS },
    <>
      <Card>
        <Filters request={request} form={form} path="/grants/holders" button="Show" />
      </Card>
      {notice}
      {asked && form.valid
        ? <Answer request={request} permission={asked.name} object={object} />
        : (
          <Card>
            <Empty>
              Choose a permission and an object to see who is allowed, and through what.
            </Empty>
          </Card>
        )}
    </>,
  );
}
