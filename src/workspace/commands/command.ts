import { closeSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { abortable } from '../../system/abort.ts';
import { createOutputDecoder, legacyOutputCodec } from '../../system/process/output-decoder.ts';
import { OutputLog, type OutputPage } from '../../system/process/output-log.ts';
import { openOutputPipe } from '../../system/process/output-pipe.ts';
import { ProcessTree, type Env, type ExitStatus, type Program } from '../../system/process/process-tree.ts';

export interface CommandOptions {
  program: Program;
  cwd: string;
  env: Env;
  /** The most that `output` returns. */
  outputByteLimit?: number | null;
  /** Takes the output as it comes: decoded, with its escapes and bare line feeds. */
  onData?(text: string): void;
  /** Runs once: when the program has exited, or after `afterwardsMs` if that is sooner. Its result joins the output. */
  afterwards?(): string;
  afterwardsMs?: number;
  /** Hides secrets in what `page` returns. */
  mask?: Promise<(text: string) => string>;
}

/** A running or finished command, with no input and with its output kept. */
export interface Command {
  log: OutputLog;
  pid: number;
  /** Set once the command is complete. */
  readonly exit: ExitStatus | undefined;
  /** Whether it, or something that it left behind, still runs. */
  readonly alive: boolean;
  /** The answer to ACP's `terminal/output`. */
  output(): { output: string; truncated: boolean; exitStatus?: ExitStatus };
  /** Part of the output, for the model. */
  page(line: number, limit: number): Promise<OutputPage>;
  /** Adds words of our own to the output. */
  say(text: string): void;
  wait(signal?: AbortSignal): Promise<ExitStatus>;
  /** Ctrl+C. */
  interrupt(): void;
  /** Ends the whole tree. */
  kill(): Promise<void>;
}

const DEFAULT_OUTPUT_BYTES = 1_000_000;

export async function startCommand(options: CommandOptions): Promise<Command> {
  const { program, cwd, env, outputByteLimit, onData, afterwardsMs } = options;
  const [legacy, pipe] = await Promise.all([legacyOutputCodec(env), openOutputPipe()]);
  const log = new OutputLog();
  const streams: Readable[] = [];
  const emit = (text: string): void => {
    log.write(text);
    if (text) onData?.(text);
  };
  const listen = (stream: Readable | null | undefined): void => {
    if (!stream) return;
    const decoder = createOutputDecoder(legacy);
    streams.push(stream);
    stream.on('data', (bytes: Buffer) => emit(decoder.write(bytes)));
    stream.on('end', () => emit(decoder.end())).on('error', () => {});
  };

  listen(pipe?.reader);
  const sink = pipe?.writeFd ?? 'pipe';
  const tree = await ProcessTree.start(program, { cwd, env, stdio: ['ignore', sink, sink] }, (child) =>
    [child.stdout, child.stderr].forEach(listen),
  ).finally(() => pipe && closeSync(pipe.writeFd));

  let { afterwards } = options;
  const runAfterwards = (): void => {
    emit(afterwards?.() ?? '');
    afterwards = undefined;
  };
  const timer = afterwardsMs === undefined ? undefined : setTimeout(runAfterwards, afterwardsMs);
  let exit: ExitStatus | undefined;
  const complete = tree.drained(streams).then((status) => {
    clearTimeout(timer);
    runAfterwards();
    exit = status;
    return status;
  });
  return {
    log,
    pid: tree.pid,
    get exit() {
      return exit;
    },
    get alive() {
      return tree.alive;
    },
    output: () => ({ ...lastBytes(log, outputByteLimit ?? DEFAULT_OUTPUT_BYTES), ...(exit && { exitStatus: exit }) }),
    async page(line, limit) {
      const page = log.page(line, limit);
      return page.text && options.mask ? { ...page, text: (await options.mask)(page.text) } : page;
    },
    say: emit,
    wait: (signal) => abortable(complete, signal),
    interrupt: () => tree.interrupt(),
    async kill() {
      await tree.kill();
      await complete;
      for (const stream of streams) stream.destroy();
    },
  };
}

function lastBytes(log: OutputLog, limit: number): { output: string; truncated: boolean } {
  const { text, truncated } = log.tail(limit);
  const bytes = Buffer.from(text);
  let start = Math.max(0, bytes.length - limit);
  while (((bytes[start] ?? 0) & 0xc0) === 0x80) start++;
  return { output: bytes.toString('utf8', start), truncated: truncated || start > 0 };
}
