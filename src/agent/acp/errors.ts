import { RequestError } from '@agentclientprotocol/sdk/unstable';
import { failedWith } from '../../glm/service-error.ts';
import { errorText } from '../../system/errors.ts';

/** The SDK would replace the message of any other error with "Internal error". */
export async function withPlainErrors<Result>(work: () => Result | Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof RequestError || (error as Error).name === 'AbortError') throw error;
    throw new RequestError(failedWith(error, 'auth') ? -32000 : -32603, errorText(error));
  }
}
