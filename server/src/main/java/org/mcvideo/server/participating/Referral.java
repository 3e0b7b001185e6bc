package org.mcvideo.server.participating;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.server.core.Context;
import org.mcvideo.sip.IncomingRequest;
import org.mcvideo.sip.Notifier;
import org.mcvideo.sip.message.Body;
import org.mcvideo.sip.message.HeaderValue;
import org.mcvideo.sip.message.Headers;
import org.mcvideo.sip.message.MalformedException;
import org.mcvideo.sip.message.Part;
import org.mcvideo.sip.message.Sdp;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.SipUri;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.Param;
import org.mcvideo.xml.body.ResourceList;

/**
 * A REFER for a pre-established session, read as the INVITE that it stands for. The change requests
 * have two layouts: bodies in the "body" header of a list entry's URI, or as parts of the REFER.
 * Both are read, and a part of the REFER wins.
 */
final class Referral {
  private static final List<String> URI_HEADERS =
      List.of("accept-contact", "answer-mode", "priv-answer-mode", "resource-priority");

  private final Context context;
  private final IncomingRequest incoming;
  private final List<String> targets;
  private final SipRequest request;
  private final boolean leaves;
  private @Nullable Notifier progress;

  Referral(Context context, IncomingRequest incoming) {
    this.context = context;
    this.incoming = incoming;
    SipRequest refer = incoming.request();
    String referTo = HeaderValue.parse(refer.required("Refer-To")).uri();
    List<String> uris =
        referTo.regionMatches(true, 0, "cid:", 0, 4)
            ? listed(refer, Syntax.unescape(referTo.substring(4)))
            : List.of(referTo);
    leaves = leaves(refer);
    targets = uris.stream().map(uri -> context.identity(uri.split("\\?", 2)[0])).toList();
    request =
        uris.stream()
            .filter(uri -> uri.contains("?"))
            .findFirst()
            .map(
                uri ->
                    merge(
                        refer,
                        SipUri.headers(uri.split("\\?", 2)[1]),
                        uri.equals(referTo)
                            ? incoming.protection()::open
                            : incoming.protection()::openEnclosed))
            .orElse(refer);
  }

  static boolean leaves(SipRequest request) {
    return request.is("REFER")
        && request.header("Refer-To").orElse("").matches("(?is).*[;?&]method=BYE\\b.*");
  }

  private static List<String> listed(SipRequest refer, String cid) {
    Predicate<Headers> named =
        headers ->
            headers.values("Content-ID").stream()
                .anyMatch(id -> id.replaceAll("^<|>$", "").replaceFirst("^cid:", "").equals(cid));
    Body referred =
        named.test(refer.headers())
            ? refer.body()
            : new Body(
                refer.body().parts().stream().filter(part -> named.test(part.headers())).toList());
    if (referred.isEmpty()) {
      throw new MalformedException("the cid URL of Refer-To names no body");
    }
    return referred.get(Bodies.RESOURCE_LIST).map(ResourceList::uris).orElse(List.of());
  }

  private static SipRequest merge(
      SipRequest refer, List<Map.Entry<String, String>> uriHeaders, UnaryOperator<Body> open) {
    Function<String, Optional<String>> first =
        name ->
            uriHeaders.stream()
                .filter(h -> h.getKey().equalsIgnoreCase(name))
                .map(Map.Entry::getValue)
                .findFirst();
    SipRequest merged = refer;
    for (Map.Entry<String, String> header : uriHeaders) {
      if (URI_HEADERS.contains(header.getKey().toLowerCase(Locale.ROOT))
          && refer.header(header.getKey()).isEmpty()) {
        merged = merged.plus(header.getKey(), header.getValue());
      }
    }
    Body inner =
        first
            .apply("body")
            .map(
                text ->
                    Body.parse(
                        first.apply("Content-Type").orElseGet(() -> typeOf(text)),
                        text.getBytes(UTF_8)))
            .map(open)
            .orElse(Body.EMPTY);
    McvideoInfo info = inner.get(Bodies.INFO).orElse(McvideoInfo.EMPTY).with(Bodies.info(refer));
    return merged.withBody(refer.body().plus(inner).with(Bodies.INFO, info));
  }

  private static String typeOf(String body) {
    String start = body.strip().lines().findFirst().orElse("");
    return start.startsWith("--")
        ? "multipart/mixed;boundary=" + Syntax.quote(start.substring(2))
        : start.startsWith("v=") ? Sdp.TYPE.name() : Bodies.INFO.name();
  }

  IncomingRequest incoming() {
    return incoming;
  }

  /** The REFER with the headers and bodies of its URI. */
  SipRequest request() {
    return request;
  }

  /** The identities that it refers to: a group, users, or a session identity. */
  List<String> targets() {
    return targets;
  }

  boolean raisesPriority() {
    return Stream.of(Param.EMERGENCY_IND, Param.ADHOC_EMERGENCY_IND, Param.IMMINENTPERIL_IND)
        .anyMatch(Bodies.info(request)::isTrue);
  }

  /** Whether it has method=BYE. */
  boolean leaves() {
    return leaves;
  }

  /** Accepts the REFER, without an implicit subscription if the client asks so (RFC 4488). */
  void accept(SipResponse ok) {
    if (request
            .value("Refer-Sub")
            .filter(value -> value.value().equalsIgnoreCase("false"))
            .isPresent()
        || request.header("Contact").isEmpty()) {
      incoming.respond(ok.plus("Refer-Sub", "false"));
      return;
    }
    progress =
        new Notifier(
            context.agent(),
            incoming,
            ok.set("P-Asserted-Identity", "<" + context.identities().participating() + ">"),
            "<" + incoming.flow().localUri("participating") + ">",
            60,
            new Notifier.Listener() {
              @Override
              public void onRefresh(long expires) {
                requireNonNull(progress).send(Headers.NONE, fragment(SipResponse.of(100)));
              }

              @Override
              public void onEnded() {}
            });
    progress.send(Headers.NONE, fragment(SipResponse.of(100)));
  }

  /**
   * Reports the outcome: as the REFER's final response if it has none yet, and to any subscription.
   */
  void conclude(SipResponse outcome) {
    if (!incoming.isAnswered() && outcome.isSuccess()) {
      accept(outcome);
    } else {
      incoming.respond(outcome);
    }
    if (progress != null) {
      progress.terminate("noresource", Headers.NONE, fragment(outcome));
    }
  }

  private static Body fragment(SipResponse status) {
    return new Body(
        List.of(Part.of("message/sipfrag", (status.startLine() + "\r\n").getBytes(UTF_8))));
  }
}
