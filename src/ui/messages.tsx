/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import { raw } from "hono/html";
import { classesOf, type Context, type Markup, takeMessages } from "../hono/mod.ts";

/** Shows the pending messages, once. On a streamed page it belongs outside any `Suspense`. */
export function Messages({ c }: { readonly c: Context }): Markup | null {
  const messages = takeMessages(c);
  if (messages.length === 0) return null;
  return (
    <div role="status">
      <ul class="messages">
        {messages.map((message) => (
          <li key={message.text} class={classesOf(message)}>
            {message.safe ? raw(message.text) : message.text}
          </li>
        ))}
      </ul>
    </div>
  );
}
