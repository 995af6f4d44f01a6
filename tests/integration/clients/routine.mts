// Posts sales and stock, plans and accepts through the generated types. Prints the order's reference.
import createClient from "openapi-fetch";
import type { paths } from "./restock.js";

declare const process: { argv: string[] };

const client = createClient<paths>({ baseUrl: process.argv[2] });
const params = { path: { site: "typed" } };
const daysAgo = (days: number) => new Date(Date.now() - days * 86_400_000).toISOString().slice(0, 10);

const items = Array.from({ length: 28 }, (_, day) => ({ product: "tea", date: daysAgo(day + 1), quantity: 10 }));
await client.POST("/v1/sites/{site}/sales", { params, body: { items } });
const tea = { product: "tea", price: 5, unit_cost: 2, holding_cost: 0.05, on_hand: 0 };
await client.POST("/v1/sites/{site}/products", { params, body: { items: [tea] } });

const plan = await client.POST("/v1/plans", { params: { query: { wait: 240 } }, body: { site: "typed" } });
if (!plan.data?.id) throw new Error(JSON.stringify(plan.error));
const accepted = await client.POST("/v1/plans/{id}/accept", { params: { path: { id: plan.data.id } } });
console.log(accepted.data?.items[0].reference);

// Never called: it shows that the types refuse a wrong request.
// @ts-expect-error
export const wrong = () => client.POST("/v1/plans", { body: { site: "typed", horizon: "long" } });
