import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { t } from '@vscode/l10n';
import { resolveEndpoint } from '../glm/endpoint.ts';
import { type Credentials, credentialsPath, writeCredentials } from './credentials.ts';

/** Asks for the key, the region and the billing. Piped input answers in that order, and may end after the key. */
export async function setup(env: NodeJS.ProcessEnv): Promise<void> {
  let echo = false;
  const output = new Writable({
    write: (chunk: Buffer, _, done) => (echo ? process.stderr.write(chunk, done) : done()),
  });
  const terminal = createInterface({ input: process.stdin, output, terminal: process.stdin.isTTY, historySize: 0 });
  let interrupted = false;
  terminal.on('SIGINT', () => {
    interrupted = true;
    terminal.close();
  });
  const lines = terminal[Symbol.asyncIterator]();
  const ask = async (question: string): Promise<string> => {
    process.stderr.write(`${question} `);
    const line = await lines.next();
    if (!echo || !process.stdin.isTTY) process.stderr.write('\n');
    if (interrupted) throw new Error(t('Cancelled. Nothing was saved.'));
    return line.done ? '' : line.value.trim();
  };
  const choose = async <Choice>(question: string, choices: [Choice, Choice]): Promise<Choice> => {
    for (;;) {
      const choice = choices[Number((await ask(question)) || 1) - 1];
      if (choice) return choice;
    }
  };

  try {
    console.error(t('Get a key at https://z.ai/manage-apikey/apikey-list, or in China at https://open.bigmodel.cn.'));
    console.error(t('Z.AI limits the Coding Plan to the tools that it lists, and GLM Agent is not on that list.'));
    const apiKey = await ask(t('API key (hidden):'));
    if (!apiKey) throw new Error(t('No key was entered. Nothing was saved.'));
    echo = true;
    const credentials: Credentials = {
      apiKey,
      region: await choose(t('Region, 1 for global or 2 for China [1]:'), ['global', 'china'] as const),
      billing: await choose(t('Billing, 1 for the Coding Plan or 2 for pay as you go [1]:'), ['plan', 'payg'] as const),
    };
    // Throws for a key that no request could carry.
    resolveEndpoint(credentials, '');
    writeCredentials(env, credentials);
    console.error(t('Saved in {0}.', credentialsPath(env)));
  } finally {
    terminal.close();
  }
}
