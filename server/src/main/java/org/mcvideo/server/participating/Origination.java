package org.mcvideo.server.participating;

import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.protocol.SessionMedia;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.Destination;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.xml.body.Param;

/**
 * A client's call on its way to a controlling function.
 *
 * @param invite makes the request, without its SDP, for a Request-URI
 * @param outcome is told whether the call came about
 */
record Origination(
    Destination to,
    Function<String, SipRequest> invite,
    SessionMedia offer,
    Consumer<Boolean> outcome,
    int redirects) {
  private static final int MAX_REDIRECTS = 3;

  /** The group that a 302 names in place of the one called. */
  static Optional<String> groupIn(SipResponse redirect) {
    return Bodies.lenient(redirect, Bodies.INFO)
        .flatMap(info -> Bodies.identity(info, Param.REQUEST_URI));
  }

  /** TS 24.281 6.3.2.1.10: a 302 is followed to another controlling function that we know. */
  Optional<Origination> redirected(Context context, Binding caller, SipResponse refusal) {
    Optional<String> group = groupIn(refusal);
    if (refusal.status() != 302
        || redirects >= MAX_REDIRECTS
        || (caller.keys.all().isEmpty()
            && group
                .flatMap(context.config()::group)
                .filter(known -> known.protection().any())
                .isPresent())) {
      return Optional.empty();
    }
    UnaryOperator<SipRequest> regrouped =
        request ->
            group
                .map(
                    id ->
                        request.withPart(
                            Bodies.INFO, Bodies.info(request).with(Param.REQUEST_URI, id)))
                .orElse(request);
    return refusal
        .value("Contact")
        .map(contact -> contact.bracketed().split("\\?", 2)[0])
        .flatMap(context.routing()::redirected)
        .filter(
            next ->
                next.link().internal()
                    || next.link().media().isPresent()
                    || to.link().media().isEmpty())
        .map(
            next ->
                new Origination(next, invite.andThen(regrouped), offer, outcome, redirects + 1));
  }
}
