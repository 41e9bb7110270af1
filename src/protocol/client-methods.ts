import type { BrowserOutcome, BrowserRequest } from './browser.ts';
import type { Observed } from './changes.ts';
import type { DebugCall, DebugOutcome, DebugPlan } from './debug.ts';
import type { Bisected, CopyCommand, ProofRequest, Proved } from './proof.ts';
import type { Blocked, Refused, SandboxRequest, SandboxStatus } from './sandbox.ts';

export interface ShellInfo {
  path: string;
  kind: 'posix' | 'powershell' | 'cmd' | 'other';
  /** For the model, such as `bash 5.2` or `Windows PowerShell 5.1`. */
  label: string;
}

export interface EditorEnvironment {
  shell: ShellInfo;
  ripgrepPath?: string;
  /** The user's `files.encoding`, unless it is UTF-8. */
  encoding?: string;
}

/** Lines and columns count from 1. */
export interface Place {
  path: string;
  line: number;
  column: number;
}

export interface Problem extends Place {
  severity: 'error' | 'warning';
  message: string;
}

export interface ProblemReport {
  problems: Problem[];
  /** Files that no language server answered for. Silence is not "no problems". */
  unchecked: string[];
  /** Files that no server would check: prose, and languages that have none. */
  skipped?: string[];
  /** Those languages, each only the first time in a chat. */
  unserved?: string[];
}

export interface FileChange {
  path: string;
  /** Null for a new file. */
  oldText: string | null;
  newText: string;
}

type InChat<Params = unknown> = { sessionId: string } & Params;

/** The `_glm/*` requests that a client may serve, as [params, result]. All paths are absolute. */
export interface ClientMethods extends WorkspaceMethods, EditorMethods, DebugMethods {}

/** Served from the workspace layer. */
export interface WorkspaceMethods {
  /** Part of a command's whole cleaned output. It stays readable after `terminal/release`, until the chat closes. */
  '_glm/terminal/page': [
    InChat<{ terminalId: string; line: number; limit: number }>,
    { text: string; totalLines: number; droppedLines: number },
  ];
  /** Work that may change any file begins. The answer comes when the files as they are now can be brought back. */
  '_glm/watch/start': [InChat<{ title?: string }>, { watchId: string }];
  /** That work has ended, in whichever way. */
  '_glm/watch/end': [InChat<{ watchId: string }>, Observed];
  /** Whether this chat's commands can be confined, as a probe has shown. */
  '_glm/sandbox/status': [InChat, SandboxStatus];
  /** What keeps a confined command from writing at or below these paths. */
  '_glm/sandbox/limits': [InChat<{ paths: string[] }>, { blocked: Blocked[] }];
  /** What the sandbox has kept this command from doing so far. */
  '_glm/sandbox/refused': [InChat<{ terminalId: string }>, Refused];
  /** The answer comes when a confined command waits for something, and is null once the chat has closed. */
  '_glm/sandbox/next': [InChat, { request: SandboxRequest | null }];
  /** Lets that command go on, or with a `refusal` tells it why not. */
  '_glm/sandbox/answer': [InChat<{ id: string; refusal?: string }>, object];
  /** Runs a check's old tests on the new code, and its new tests on the old. Null where nothing has changed. */
  '_glm/copies/prove': [InChat<ProofRequest>, { proved: Proved | null }];
  /** Finds the step of the chat after which a command began to fail. */
  '_glm/copies/bisect': [InChat<CopyCommand>, Bisected];
  /** One action in the chat's browser. Meanwhile the client asks `_glm/browser/allow` for what pages want. To cancel it ends the browser. */
  '_glm/browser/act': [InChat<BrowserRequest>, BrowserOutcome];
  /** Ends it at once. `when` finishes the sentence "The browser was closed", for the next action. */
  '_glm/browser/close': [InChat<{ when?: string }>, object];
  /** For each path, whether nothing would be lost if a command destroyed it now: all of it is saved or disposable. */
  '_glm/undo/covers': [InChat<{ paths: string[] }>, { covered: boolean[] }];
}

/** Served by the editor around the client. */
export interface EditorMethods {
  '_glm/environment': [{ cwd: string }, EditorEnvironment];
  '_glm/unsaved': [InChat, { files: { path: string; text: string }[] }];
  /** The errors that the last write to each of these files caused, after a short bounded wait. */
  '_glm/language/new_problems': [InChat<{ paths: string[] }>, ProblemReport];
  '_glm/language/problems': [InChat<{ path?: string }>, ProblemReport];
  '_glm/language/locate': [
    InChat<Place & { what: 'definition' | 'references' }>,
    { places: (Place & { preview: string })[] },
  ];
  '_glm/language/hover': [InChat<Place>, { text: string }];
  /** The outline of `path`, or the workspace's symbols that match `query`. */
  '_glm/language/symbols': [
    InChat<{ path?: string; query?: string }>,
    { symbols: (Place & { name: string; kind: string })[] },
  ];
  /** Works out a rename and writes nothing. */
  '_glm/language/rename': [InChat<Place & { newName: string }>, { changes: FileChange[] }];
}

/** Served by an editor that has a debugger. */
export interface DebugMethods {
  /** Works out what a call would run, and runs nothing. */
  '_glm/debug/plan': [InChat<{ call: DebugCall }>, DebugPlan];
  /** Carries out a plan and waits for the next stop. To cancel it ends the program. */
  '_glm/debug/run': [InChat<{ plan: DebugPlan }>, DebugOutcome];
}

export type ClientParams<Method extends keyof ClientMethods> = ClientMethods[Method][0];
export type ClientResult<Method extends keyof ClientMethods> = ClientMethods[Method][1];
