/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import { setCookie } from "hono/cookie";
import * as v from "valibot";
import { defineForm, PermissionDenied, timeZoneSchema } from "../../../mod.ts";
import { type ConsoleRequest, ZONE_COOKIE } from "../console_request.ts";
import { edit } from "../forms.tsx";
import { show } from "../layout.tsx";
import { type Section, sectionsFor } from "../sections.ts";
import { STYLE } from "../style.ts";

async function needSections(request: ConsoleRequest): Promise<Section[]> {
  const sections = await sectionsFor(request);
  if (sections.length > 0) return sections;
  throw new PermissionDenied("The user may open no section of the console.", {
    permission: "postern_group.view",
  });
}

export async function home(request: ConsoleRequest): Promise<Response> {
  const sections = await needSections(request);
  return await show(
    request,
    { title: "Home" },
    <>
      {request.context.journal === "off" && (
        <p class="notice">The journal is off, so changes made here are not recorded.</p>
      )}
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

export async function stylesheet(request: ConsoleRequest): Promise<Response> {
  await needSections(request);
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
  await needSections(request);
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
