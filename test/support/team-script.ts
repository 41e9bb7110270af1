import type { Step } from './zai-double.ts';

export const call = (name: string, args: object) => ({ calls: [{ name, args }] });
export const tasks = (...inputs: (string | object)[]) => ({
  calls: inputs.map((input) => ({ name: 'task', args: typeof input === 'string' ? { prompt: input } : input })),
});

/** The first words that the agent of this request was given. */
export const taskOf = (body): string =>
  body.messages
    .find(({ role, content }) => role === 'user' && !content.startsWith('<context>'))
    .content.split('\n', 1)[0];
export const resultsOf = (body): string[] =>
  body.messages.flatMap((each) => (each.role === 'tool' ? each.content : []));

/** Gives the chat and each of its subagents a script of its own, since their requests come in any order. */
export function scriptTeam(zai, scripts: Record<string, Step[]>) {
  zai.fallback = (body) => {
    const step = scripts[taskOf(body)]?.shift() ?? { text: `${taskOf(body)} is done.` };
    return typeof step === 'function' ? step(body) : step;
  };
  return (task: string) => zai.requests.filter((body) => taskOf(body) === task);
}
