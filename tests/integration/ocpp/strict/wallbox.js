// A wallbox that checks each frame against the OCPP schemas, and accepts whatever is valid.
// Each line on stdin is a call for it to send. It answers with a line that says what has happened.
const { createInterface } = require("node:readline");
const { RPCClient } = require("ocpp-rpc");

const [endpoint, password, settings] = process.argv.slice(2);
const { boot, keys } = JSON.parse(settings);
const client = new RPCClient({
  endpoint,
  password,
  identity: "strict",
  protocols: ["ocpp1.6"],
  strictMode: true,
  reconnect: false,
});
const received = [];
const violations = [];

client.on("strictValidationFailure", ({ method, error }) => violations.push(`${method}: ${error}`));
client.on("badMessage", ({ error }) => violations.push(`${error}`));
client.handle(({ method, params }) => {
  received.push([method, params]);
  if (method !== "GetConfiguration") return { status: "Accepted" };
  const entries = Object.entries(keys);
  return { configurationKey: entries.map(([key, value]) => ({ key, value, readonly: false })) };
});

async function main() {
  await client.connect();
  await client.call("BootNotification", boot);
  for await (const line of createInterface({ input: process.stdin })) {
    const answer = await client.call(...JSON.parse(line)).catch(() => null);
    console.log(JSON.stringify([answer, received.splice(0), violations.splice(0)]));
  }
  await client.close({ force: true });
}

main();
