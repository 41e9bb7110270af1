import { createRequire } from 'node:module';
import { Ajv2020 } from 'ajv/dist/2020.js';

const schema = createRequire(import.meta.url)('@agentclientprotocol/sdk/schema/v1/schema.unstable.json');
const ajv = new Ajv2020({ strict: false, validateFormats: false }).addSchema(schema, 'acp');
const isExtension = (method) => method.startsWith('_') || method === 'session/set_model';

function check(definition, value) {
  const validate = ajv.getSchema(`acp#/$defs/${definition}`);
  return validate(value)
    ? []
    : [`${definition}: ${ajv.errorsText(validate.errors).slice(0, 400)} in ${JSON.stringify(value).slice(0, 400)}`];
}

function checkPayload(method, suffix, value) {
  if (isExtension(method)) return [];
  const name = Object.keys(schema.$defs).find(
    (key) => schema.$defs[key]['x-method'] === method && key.endsWith(suffix),
  );
  return name ? check(name, value) : [`${method} has no ${suffix} in the schema`];
}

/** Checks the frames of one connection against the definition of their own method. Returns what is wrong with each. */
export function createFrameChecker() {
  const methods = { agent: new Map(), client: new Map() };
  return (from: 'agent' | 'client', frame): string[] => {
    if (frame.jsonrpc !== '2.0') return ['not JSON-RPC 2.0'];
    if (frame.method) {
      if ('id' in frame) methods[from].set(frame.id, frame.method);
      return checkPayload(frame.method, 'id' in frame ? 'Request' : 'Notification', frame.params);
    }
    if (frame.error) return check('Error', frame.error);
    const method = methods[from === 'agent' ? 'client' : 'agent'].get(frame.id);
    return method ? checkPayload(method, 'Response', frame.result) : [`a response to nothing: ${frame.id}`];
  };
}
