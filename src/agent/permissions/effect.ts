/** What a call would touch. The policy judges these and nothing else. Paths are absolute, with links resolved. */
export type Effect =
  | { type: 'read'; path: string }
  /** A `warning` makes the write ask even in `accept_edits`. */
  | { type: 'write'; path: string; warning?: string }
  | { type: 'command'; line: string; cwd: string; shell: 'posix' | 'powershell' | 'cmd' | 'other' }
  | { type: 'fetch'; url: string }
  | { type: 'mcp'; server: string; tool: string; readOnly: boolean };
