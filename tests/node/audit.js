// Runs graphql-http's audits over mutual TLS and prints each result as JSON.
import { readFileSync } from "node:fs";
import https from "node:https";
import { serverAudits } from "graphql-http";

const [url, ca, cert, key, authorization] = process.argv.slice(2);
const tls = { ca: readFileSync(ca), cert: readFileSync(cert), key: readFileSync(key), agent: false };

async function fetchFn(address, init) {
  const prepared = new Request(address, init);
  const body = Buffer.from(await prepared.arrayBuffer());
  const headers = { accept: "*/*", ...Object.fromEntries(prepared.headers), "fsc-authorization": authorization };
  return new Promise((resolve, reject) => {
    https
      .request(address, { ...tls, method: prepared.method, headers }, async (reply) =>
        resolve(new Response(Buffer.concat(await reply.toArray()), { status: reply.statusCode, headers: reply.headers })),
      )
      .on("error", reject)
      .end(body);
  });
}

const results = [];
for (const audit of serverAudits({ url, fetchFn })) {
  const { name, status, reason } = await audit.fn();
  results.push({ name, status, reason });
}
console.log(JSON.stringify(results));
