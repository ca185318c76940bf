/** What the log of a run ends with when the watch has stopped it. */
export const ROUTER_STUCK = 'the router goes round in circles';

/** A line for each thousand arcs tried: how many of them were routed without ripping another up, and how many remain. */
const PROGRESS = /^Info: +\d+ \|[ \d]+\| +\d+ +(\d+) \| +(\d+)\|/;
const MOST_IDLE_LINES = 20;

/**
 * With some placements, nextpnr's router rips the same arcs up for ever. The function given back takes the log as it
 * comes, and throws when that happens. It counts arcs and not seconds, so it decides alike on every machine.
 */
export function watchRouter(): (text: string) => void {
  let [unfinished, remaining, idleLines] = ['', '', 0];
  return (text) => {
    const lines = (unfinished + text).split('\n');
    unfinished = lines.pop()!;
    for (const [, routed, left] of lines.map((line) => PROGRESS.exec(line) ?? [])) {
      if (left === undefined) continue;
      idleLines = routed === '0' && left === remaining ? idleLines + 1 : 0;
      remaining = left;
      if (idleLines === MOST_IDLE_LINES) throw new Error(`ERROR: ${ROUTER_STUCK}`);
    }
  };
}
