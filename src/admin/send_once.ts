import { addMessage } from "../../mod.ts";
import { readSubmission, toMaxBytes } from "../hono/mod.ts";
import { once, sendingOf } from "../ui/mod.ts";
import type { ConsoleRequest } from "./console_request.ts";
import type { Route } from "./routes.ts";

/** Runs a page. A form that is sent again changes nothing, and leads where it led the first time. */
export async function sendOnce(request: ConsoleRequest, { page, path }: Route): Promise<Response> {
  const { c } = request;
  // Settings live in a cookie, which the browser may take only from the last response.
  if (!request.posted || path === "/settings") return await page(request);
  request.sending = await sendingOf(c, await readSubmission(c, toMaxBytes()));
  return await once(
    request.sending,
    () => page(request),
    () => request.outcome && JSON.stringify(request.outcome),
    (receipt) => {
      if (receipt === undefined) {
        addMessage(c, "warning", "This form was sent before. Check whether that was saved.");
        return c.redirect(request.url(""), 303);
      }
      const [message, url] = JSON.parse(receipt) as [string, string];
      return request.done(`${message} The form was sent again, which changed nothing.`, url);
    },
  );
}
