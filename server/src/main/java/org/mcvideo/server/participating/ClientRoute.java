package org.mcvideo.server.participating;

import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import org.mcvideo.protocol.Mcvideo;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.store.Rows;
import org.mcvideo.sip.Hop;
import org.mcvideo.sip.message.Headers;
import org.mcvideo.sip.message.Identity;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipUri;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.sip.transport.Flow;
import org.mcvideo.sip.transport.ListeningPoint;

/**
 * How a client is known and reached.
 *
 * @param identities the {@link Identity#forms} of its public user identities; the first is the one
 *     we address it by
 * @param flow where its authorisation came from
 * @param contact the URI given for reaching it, or its proxy; empty text if none
 * @param direct whether it is attached without an IMS core, and so known by its flow
 * @param proxied whether requests to it go through a proxy
 * @param vouched whether a listed peer stands behind its public identities
 */
record ClientRoute(
    List<String> identities,
    Flow flow,
    String contact,
    boolean direct,
    boolean proxied,
    boolean vouched) {
  /** Empty if the server no longer listens on the client's IP version. */
  static Optional<ClientRoute> of(Rows.Binding row, List<ListeningPoint> listening) {
    InetAddress remote = Syntax.ipLiteral(row.remoteAddress()).orElseThrow();
    return listening.stream()
        .filter(point -> point.advertised().getClass() == remote.getClass())
        .min(
            Comparator.comparing(
                point -> !Syntax.hostPort(point.address()).equals(row.localAddress())))
        .map(
            point ->
                new ClientRoute(
                    Identity.forms(row.identities()),
                    new Flow(
                        Flow.Transport.valueOf(row.transport()),
                        point,
                        new InetSocketAddress(remote, row.remotePort())),
                    row.contact(),
                    row.direct(),
                    row.proxied(),
                    row.vouched()));
  }

  ClientRoute at(String otherContact) {
    return new ClientRoute(identities, flow, otherContact, direct, proxied, vouched);
  }

  ClientRoute knownAs(List<String> others) {
    return new ClientRoute(others, flow, contact, direct, proxied, vouched);
  }

  Hop hop(Context context) {
    return (direct ? Optional.<Hop>empty() : context.routing().imsHop())
        .orElseGet(() -> ownHop(context));
  }

  /** The Route names where the proxy listens, which an open connection of its own does not. */
  private Hop ownHop(Context context) {
    Flow next = context.agent().flowTo(contact, flow, proxied, !direct);
    if (!proxied) {
      return Hop.direct(next);
    }
    return SipUri.parse(contact)
        .filter(uri -> flow.transport() != Flow.Transport.UDP && next.equals(flow))
        .map(
            uri ->
                "sip:"
                    + uri.host()
                    + (uri.port() == 0 ? "" : ":" + uri.port())
                    + flow.transport().uriParameter()
                    + ";lr")
        .map(route -> Hop.preloaded(next, List.of(route)))
        .orElseGet(() -> Hop.proxy(next));
  }

  /** A request to the client. */
  SipRequest request(Context context, SipRequest received, String method) {
    SipRequest request =
        context
            .relayed(received, method, context.identities().terminating(), identities.get(0))
            .plus(Mcvideo.ACCEPT_CONTACT)
            .plus(received.headers().only("Resource-Priority", "Referred-By", "Warning"));
    Headers asserted = received.headers().only("P-Asserted-Identity");
    return asserted.lines().isEmpty()
        ? request
        : request.with(
            request.headers().without("P-Asserted-Identity").plus(asserted), request.body());
  }
}
