/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import { setCookie } from "hono/cookie";
import * as v from "valibot";
import { defineForm, timeZoneSchema } from "../../../mod.ts";
import { type ConsoleRequest, ZONE_COOKIE } from "../console_request.ts";
import { edit } from "../forms.tsx";
import { showPage } from "../layout.tsx";
import type { Markup } from "../peer_types.ts";
import { GROUPS, MEMBERS, needBusiness, OBJECTS, sectionsFor } from "../sections.ts";
import { STYLE } from "../style.ts";
import { MAX_TENANTS, type Tenant } from "../tenants.ts";
import { Button, Card } from "../widgets.tsx";
import { groupsToJoin } from "./memberships.tsx";
import { searchBox } from "./search.tsx";

function Tenants(
  { request, tenants }: { request: ConsoleRequest; tenants: readonly Tenant[] },
): Markup {
  return (
    <Card title="You administer">
      <ul class="postern-list">
        {tenants.slice(0, MAX_TENANTS).map(({ object }) => (
          <li key={object.id}>
            <a href={request.url("", {}, object.id)}>{request.names.label(object)}</a>
          </li>
        ))}
      </ul>
      {tenants.length > MAX_TENANTS && <p class="soft">These are the first {MAX_TENANTS}.</p>}
    </Card>
  );
}

export async function home(request: ConsoleRequest): Promise<Response> {
  await needBusiness(request);
  const [sections, tenants] = await Promise.all([sectionsFor(request), request.tenants()]);
  if (sections.length === 0 && tenants.length === 1) {
    return request.c.redirect(request.url("", {}, tenants[0]!.object.id));
  }
  const searches = [MEMBERS, OBJECTS, GROUPS].some((one) => sections.includes(one));
  const actions = (await groupsToJoin(request)).length > 0 && (
    <Button href={request.url("/memberships/new")} primary>Add a colleague to a group</Button>
  );
  return await showPage(
    request,
    { title: "Home", actions },
    <>
      {request.context.journal === "off" && (
        <p class="notice">The journal is off, so changes made here are not recorded.</p>
      )}
      {searches && await searchBox(request)}
      {tenants.length > 0 && <Tenants request={request} tenants={tenants} />}
      <div class="cards">
        {sections.map(({ path, title, about }) => (
          <section key={path} class="card">
            <h2>
              <a href={request.url(path)}>{title}</a>
            </h2>
            <p class="soft">{about}</p>
          </section>
        ))}
      </div>
    </>,
  );
}

export async function tenantHome(request: ConsoleRequest): Promise<Response> {
  const [first] = await sectionsFor(request);
  return request.c.redirect(request.url(first!.path));
}

export async function stylesheet(request: ConsoleRequest): Promise<Response> {
  await needBusiness(request);
  const { stylesheet = STYLE } = request.options;
  return request.c.body(typeof stylesheet === "string" ? stylesheet : stylesheet(STYLE), 200, {
    "content-type": "text/css; charset=utf-8",
    "cache-control": "private, max-age=600",
  });
}

const settingsForm = defineForm({
  schema: v.object({ timeZone: timeZoneSchema() }),
  fields: { timeZone: { help: "Times are shown and typed in this zone, in this browser." } },
});

export async function settings(request: ConsoleRequest): Promise<Response> {
  await needBusiness(request);
  return await edit(request, { title: "Settings" }, {
    form: settingsForm,
    initial: { timeZone: request.zone.name },
    button: "Save",
    cancel: request.url(""),
    save({ timeZone }) {
      setCookie(request.c, ZONE_COOKIE, timeZone, {
        httpOnly: true,
        sameSite: "Lax",
        secure: request.c.req.url.startsWith("https:"),
        maxAge: 365 * 86_400,
      });
      return Promise.resolve(request.done(`Times are now in ${timeZone}.`, request.url("")));
    },
  });
}
