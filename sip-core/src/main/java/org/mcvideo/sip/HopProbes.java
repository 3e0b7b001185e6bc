package org.mcvideo.sip;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.transport.Flow;

/** Asks a silent hop whether it is alive, once for all the requests that wait for it. */
final class HopProbes {
  private static final long SHARED_NANOS = TimeUnit.SECONDS.toNanos(1);

  private record Probe(long sent, List<Runnable> waiting) {}

  private final UserAgent agent;
  private final Map<Flow, Probe> latest = new HashMap<>();

  HopProbes(UserAgent agent) {
    this.agent = agent;
  }

  /** Any answer but 503 shows that the hop is alive. */
  static boolean showsLife(SipResponse response) {
    return response.status() != 503 && response.status() != 408;
  }

  static SipRequest request(Flow hop, String from) {
    String uri = hop.remoteUri();
    return SipRequest.of("OPTIONS", uri).plus("From", "<" + from + ">").plus("To", "<" + uri + ">");
  }

  void probe(Flow hop, Runnable onAlive) {
    Probe running = latest.get(hop);
    if (running != null && agent.loop().nanos() - running.sent() < SHARED_NANOS) {
      running.waiting().add(onAlive);
      return;
    }
    var probe = new Probe(agent.loop().nanos(), new ArrayList<>(List.of(onAlive)));
    latest.put(hop, probe);
    agent.send(
        request(hop, hop.localUri("probe")),
        Hop.direct(hop),
        response -> {
          latest.remove(hop, probe);
          if (showsLife(response)) {
            probe.waiting().forEach(Runnable::run);
          }
        });
  }
}
