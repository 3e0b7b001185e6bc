import { get, path, request } from './api.js';
import { byId, element, short, time } from './dom.js';

const PREFIXES = { refusal: 'Refused: ', expiry: 'Expired: ' };

/** A rung spans from the server, in the first column, to its party's. It opens to show the whole message. */
function rung(step, parties, start) {
  const arrow = element('span', { className: `arrow ${step.kind} ${step.sent ? 'out' : 'in'}` },
    (PREFIXES[step.kind] ?? '') + step.label);
  arrow.style.setProperty('--span', parties.indexOf(step.party) + 1);
  const summary = element('summary', {}, element('time', {}, ((new Date(step.time) - start) / 1000).toFixed(3)), arrow);
  summary.setAttribute('aria-label', `${step.label}, ${step.sent ? 'to' : 'from'} ${short(step.party)}`);
  return element('details', { open: step.kind in PREFIXES }, summary, element('pre', {}, step.text));
}

async function download(id) {
  const url = URL.createObjectURL(await (await request(path('traces', id, 'pcap'))).blob());
  element('a', { href: url, download: `mcvideo-${id}.pcap` }).click();
  URL.revokeObjectURL(url);
}

export async function openLadder(trace) {
  const steps = await get(path('traces', trace.id));
  const parties = [...new Set(steps.map((step) => step.party))];
  const diagram = element('div', { className: 'diagram' },
    element('div', { className: 'parties' }, ['server', ...parties].map((party) => element('b', {}, short(party)))),
    steps.map((step) => rung(step, parties, new Date(steps[0].time))));
  diagram.style.setProperty('--parties', parties.length);
  byId('ladder-title').textContent = [time(trace.startedAt), short(trace.user), short(trace.group)].filter((part) => part).join(' · ');
  byId('ladder-body').replaceChildren(diagram);
  byId('ladder-pcap').onclick = () => download(trace.id).catch((failure) => alert(failure.message));
  byId('ladder-close').onclick = () => byId('ladder').close();
  byId('ladder').showModal();
}
