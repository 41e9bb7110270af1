import { within } from '../../system/abort.ts';

const ANSWER_SECONDS = 10;

/** A debug session, as far as reading from it goes. */
export interface Adapter {
  /** The `type` of its launch configuration. */
  readonly type?: string;
  customRequest(command: string, args?: object): PromiseLike<unknown>;
}

/** A request of the Debug Adapter Protocol, with a deadline. */
export async function ask<Body>(adapter: Adapter, command: string, args: object): Promise<Partial<Body>> {
  const asking = Promise.resolve(adapter.customRequest(command, args)).then((body) => body ?? {});
  const body = await within(ANSWER_SECONDS * 1000, asking);
  if (!body) throw new Error(`The debugger did not answer "${command}" in ${ANSWER_SECONDS} seconds.`);
  return body;
}
