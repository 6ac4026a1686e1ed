import { readSubmission, toMaxBytes } from "../hono/body.ts";
import { addMessage } from "../hono/messages.ts";
import { once, sendingOf } from "../ui/forms/once.ts";
import type { Desk } from "./desk.ts";
import type { Route } from "./routes.ts";

/** Runs a page. A form that is sent again changes nothing, and leads where it led the first time. */
export async function sendOnce(desk: Desk, { page, path }: Route): Promise<Response> {
  const { c } = desk;
  // Settings live in a cookie, which the browser may take only from the last response.
  if (!desk.posted || path === "/settings") return await page(desk);
  desk.sending = await sendingOf(c, await readSubmission(c, toMaxBytes()));
  return await once(
    desk.sending,
    () => page(desk),
    () => desk.outcome && JSON.stringify(desk.outcome),
    (receipt) => {
      if (receipt === undefined) {
        addMessage(c, "warning", "This form was sent before. Check whether that was saved.");
        return c.redirect(desk.url(""), 303);
      }
      const [message, url] = JSON.parse(receipt) as [string, string];
      return desk.done(`${message} The form was sent again, which changed nothing.`, url);
    },
  );
}
