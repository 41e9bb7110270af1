export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** The text of an error, including one that crossed ACP as a bare "Internal error". */
export function errorText(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const details = (error as { data?: { details?: unknown } }).data?.details;
  return typeof details === 'string' ? details : error.message;
}
