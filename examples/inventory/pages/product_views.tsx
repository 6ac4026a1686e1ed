import type { Context } from "hono";
import { raw } from "hono/html";
import type { JSX } from "hono/jsx/jsx-runtime";
import { CsrfField, IfPerm, type Page, Paginate, timeZone } from "@postern/authz";
import { variablesOf } from "../env.ts";
import type { Product } from "../model.ts";

// Messages in an AJAX response are HTML that the server has escaped.
const SELL = `
document.querySelector("#sell").onclick = async ({ target }) => {
  const { stock, messages } = await (await fetch(target.dataset.url, { method: "POST" })).json();
  if (stock !== undefined) document.querySelector("#stock").textContent = stock;
  document.querySelector("#outcome").innerHTML = messages?.[0].message ?? "It could not be sold.";
};`;

export function ProductList({ c, page }: { c: Context; page: Page<Product> }): JSX.Element {
  const { access } = variablesOf(c);
  return (
    <>
      <IfPerm access={access} permission="product.add">
        <p>
          <a href="/products/new">Add a product</a>
        </p>
      </IfPerm>
      <table>
        <thead>
          <tr>
            <th>Name</th>
            <th>Stock</th>
            <th>State</th>
            <th>Actions</th>
          </tr>
        </thead>
        <tbody>
          {page.items.map((product) => (
            <tr key={product.id}>
              <td>
                <a href={`/products/${product.id}`}>{product.name}</a>
              </td>
              <td>{product.stock}</td>
              <td>{!product.active ? "Retired" : product.published ? "Published" : "Draft"}</td>
              <td>
                <IfPerm access={access} permission="product.change" object={product} fallback="—">
                  <a href={`/products/${product.id}/edit`}>Edit</a>
                </IfPerm>
              </td>
            </tr>
          ))}
        </tbody>
      </table>
      <Paginate page={page} url={c.req.url} />
    </>
  );
}

export function ProductDetail({ c, product }: { c: Context; product: Product }): JSX.Element {
  const { access, secureHeadersNonce } = variablesOf(c);
  const zone = timeZone(access.user?.timeZone ?? "UTC");
  const restock = product.restockAt && zone.at(product.restockAt);
  return (
    <>
      <dl>
        <dt>Stock</dt>
        <dd id="stock">{product.stock}</dd>
        <dt>Description</dt>
        <dd>{product.description ?? "None"}</dd>
        <dt>Next restock</dt>
        <dd>
          {restock ? `${restock.date} ${restock.time.slice(0, 5)} (${zone.name})` : "Not planned"}
        </dd>
        <dt>Last changed by</dt>
        <dd>{product.updatedBy}</dd>
      </dl>
      <div class="actions">
        <IfPerm access={access} permission="product.change" object={product}>
          <a href={`/products/${product.id}/edit`}>Edit</a>
        </IfPerm>
        <IfPerm access={access} permission="product.sell" object={product}>
          <button type="button" id="sell" data-url={`/api/products/${product.id}/sell`}>
            Sell one
          </button>
          <script nonce={secureHeadersNonce}>{raw(SELL)}</script>
        </IfPerm>
        <IfPerm access={access} permission="product.delete" object={product}>
          <form method="post" action={`/products/${product.id}/delete`}>
            <CsrfField c={c} />
            <button type="submit">Delete</button>
          </form>
        </IfPerm>
      </div>
      <p id="outcome" role="status"></p>
    </>
  );
}
