// Serves an SDL file and JSON data with graphql-yoga, on loopback over mutual TLS, until its input closes.
import { appendFileSync, readFileSync } from "node:fs";
import https from "node:https";
import { buildSchema, getNullableType, isListType, isObjectType } from "graphql";
import { createYoga } from "graphql-yoga";

const { sdl, data, fieldOf, ignore, ca, cert, key, record } = JSON.parse(readFileSync(process.argv[2]));

const operators = {
  eq: (value, wanted) => value === wanted,
  neq: (value, wanted) => value !== wanted,
  in: (value, wanted) => wanted.includes(value),
  nin: (value, wanted) => !wanted.includes(value),
  gt: (value, wanted) => value !== null && value > wanted,
  gte: (value, wanted) => value !== null && value >= wanted,
  lt: (value, wanted) => value !== null && value < wanted,
  lte: (value, wanted) => value !== null && value <= wanted,
};

function matches(item, conditions) {
  return Object.entries(conditions).every(([name, wanted]) => {
    if (name in operators) return operators[name](item, wanted);
    if (wanted === null || ignore.includes(name)) return true;
    if (name === "and") return wanted.every((part) => matches(item, part));
    if (name === "or") return wanted.some((part) => matches(item, part));
    if (name === "where" || name === "input") return matches(item, wanted);
    const value = item?.[fieldOf[name] ?? name] ?? null;
    if (Array.isArray(wanted)) return wanted.includes(value);
    return typeof wanted === "object" ? matches(value, wanted) : value === wanted;
  });
}

function resolve(parent, { limit, offset, ...conditions }, _context, info) {
  const value = (info.path.prev ? parent : data)[info.fieldName];
  if (!Array.isArray(value)) return value;
  const found = value.filter((item) => matches(item, conditions)).slice(offset ?? 0);
  return isListType(getNullableType(info.returnType)) ? found.slice(0, limit ?? undefined) : found[0];
}

const schema = buildSchema(readFileSync(sdl, "utf8"), { assumeValidSDL: true });
for (const type of Object.values(schema.getTypeMap())) {
  if (!isObjectType(type) || type.name.startsWith("__")) continue;
  for (const field of Object.values(type.getFields())) field.resolve = resolve;
}
const yoga = createYoga({ schema, logging: false, graphiql: false });

const tls = { ca: readFileSync(ca), cert: readFileSync(cert), key: readFileSync(key), requestCert: true };
const server = https.createServer(tls, async (request, reply) => {
  const { method, headers } = request;
  const body = Buffer.concat(await request.toArray()).toString();
  appendFileSync(record, JSON.stringify(body) + "\n");
  const answer = await yoga.fetch(`https://127.0.0.1${request.url}`, { method, headers, body });
  reply.writeHead(answer.status, Object.fromEntries(answer.headers)).end(Buffer.from(await answer.arrayBuffer()));
});
server.listen(0, "127.0.0.1", () => console.log(server.address().port));
process.stdin.on("end", () => process.exit()).resume();
