/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import { setCookie } from "hono/cookie";
import * as v from "valibot";
import { PermissionDenied } from "../../access/permission_denied.ts";
import { cookieFor } from "../../hono/signing.ts";
import { defineForm } from "../../ui/forms/define_form.ts";
import { timeZoneSchema } from "../../ui/time_zone.ts";
import { type Desk, ZONE_COOKIE } from "../desk.ts";
import { edit } from "../forms.tsx";
import { show } from "../layout.tsx";
import { type Section, sectionsFor } from "../sections.ts";
import { STYLE } from "../style.ts";

async function needSections(desk: Desk): Promise<Section[]> {
  const sections = await sectionsFor(desk);
  if (sections.length > 0) return sections;
  throw new PermissionDenied("The user may open no section of the console.", {
    permission: "postern_group.view",
  });
}

export async function home(desk: Desk): Promise<Response> {
  const sections = await needSections(desk);
  return await show(
    desk,
    { title: "Home" },
    <>
      {!desk.settings.recorder && (
        <p class="notice">The journal is off, so changes made here are not recorded.</p>
      )}
      <div class="cards">
        {sections.map(({ path, title, about }) => (
          <section key={path} class="card">
            <h2>
              <a href={desk.url(path)}>{title}</a>
            </h2>
            <p class="soft">{about}</p>
          </section>
        ))}
      </div>
    </>,
  );
}

export async function stylesheet(desk: Desk): Promise<Response> {
  await needSections(desk);
  const { stylesheet = STYLE } = desk.options;
  return desk.c.body(typeof stylesheet === "string" ? stylesheet : stylesheet(STYLE), 200, {
    "content-type": "text/css; charset=utf-8",
    "cache-control": "private, max-age=600",
  });
}

const settingsForm = defineForm({
  schema: v.object({ timeZone: timeZoneSchema() }),
  fields: { timeZone: { help: "Times are shown and typed in this zone, in this browser." } },
});

export async function settings(desk: Desk): Promise<Response> {
  await needSections(desk);
  return await edit(desk, { title: "Settings" }, {
    form: settingsForm,
    initial: { timeZone: desk.zone.name },
    button: "Save",
    cancel: desk.url(""),
    save({ timeZone }) {
      const [, cookie] = cookieFor(desk.c, ZONE_COOKIE);
      setCookie(desk.c, ZONE_COOKIE, timeZone, { ...cookie, maxAge: 365 * 86_400 });
      return Promise.resolve(desk.done(`Times are now in ${timeZone}.`, desk.url("")));
    },
  });
}
