export interface SourceLocation {
  file: string;
  /** Counted from 1; absent when the whole file is meant. */
  line?: number;
  column?: number;
}

export interface Diagnostic {
  message: string;
  at?: SourceLocation;
  /** What the user can write or run instead. */
  remedy?: string;
}

/** Bad input, or constraints that cannot be met: exit status 1. Any other error is a fault in Takt. */
export class TaktError extends Error implements Diagnostic {
  constructor(
    message: string,
    readonly remedy: string,
    readonly at?: SourceLocation,
  ) {
    super(message);
    this.name = 'TaktError';
  }
}

/** A command line or option that makes no sense: exit status 2. */
export class UsageError extends TaktError {}

/** Where stages send what the user should hear while they work. */
export interface Listener {
  warn(warning: Diagnostic): void;
  /** A long step begins. */
  progress(step: string): void;
}

export const silent: Listener = { warn: () => undefined, progress: () => undefined };
