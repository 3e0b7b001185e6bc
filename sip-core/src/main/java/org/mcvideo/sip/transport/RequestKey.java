package org.mcvideo.sip.transport;

import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.mcvideo.sip.message.HeaderValue;
import org.mcvideo.sip.message.Headers;
import org.mcvideo.sip.message.Syntax;

/**
 * What tells a request from its retransmissions, read without JAIN-SIP so that a flood is cheap to
 * sort.
 *
 * @param invite Call-ID, From tag and CSeq number, which an ACK shares with its INVITE
 * @param path adds the branch and the source address, so that nobody else can cancel or absorb a
 *     request
 */
record RequestKey(String invite, String path, HeaderValue via) {

  static RequestKey of(Headers headers, Flow flow) {
    HeaderValue via = HeaderValue.parse(Syntax.split(headers.first("Via").orElse(""), ',').get(0));
    String invite =
        headers.first("Call-ID").orElse("")
            + " "
            + HeaderValue.parse(headers.first("From").orElse("")).parameter("tag").orElse("")
            + " "
            + headers.first("CSeq").orElse("").replace('\t', ' ').split(" ", 2)[0];
    return new RequestKey(
        invite,
        invite
            + " "
            + via.parameter("branch").orElse("")
            + " "
            + flow.remote().getAddress().getHostAddress()
            + " ",
        via);
  }

  String of(String method) {
    return path + method;
  }

  /**
   * RFC 3261 18.2.2 and RFC 3581. A response never goes to another host than the request's source.
   */
  Flow replyFlow(Flow flow) {
    String sentBy = via.value();
    if (flow.transport() != Flow.Transport.UDP
        || via.has("rport")
        || !sentBy
            .substring(sentBy.lastIndexOf('/') + 1)
            .strip()
            .regionMatches(true, 0, "UDP", 0, 3)) {
      return flow;
    }
    return atSentByPort(flow, flow.remote().getAddress());
  }

  /** 18.2.2: where a response goes once the request's connection has closed. */
  Flow newConnection(Flow closed) {
    InetAddress source = closed.remote().getAddress();
    String host = via.sentBy().split("\\s*:", 2)[0];
    try {
      // TLS must prove the name in the Via, if it has one. This asks no DNS.
      boolean named = !host.startsWith("[") && Syntax.ipLiteral(host).isEmpty();
      return atSentByPort(
          closed, named ? InetAddress.getByAddress(host, source.getAddress()) : source);
    } catch (UnknownHostException e) {
      return closed;
    }
  }

  private Flow atSentByPort(Flow flow, InetAddress address) {
    String sentBy = via.value();
    int colon = sentBy.lastIndexOf(':');
    int port =
        colon <= sentBy.lastIndexOf(']')
            ? flow.transport().defaultPort()
            : Objects.requireNonNullElse(portIn(sentBy.substring(colon + 1)), 0);
    return port < 1 || port > 0xFFFF
        ? flow
        : new Flow(flow.transport(), flow.local(), new InetSocketAddress(address, port));
  }

  private static @Nullable Integer portIn(String text) {
    try {
      return Integer.valueOf(text.strip());
    } catch (NumberFormatException e) {
      return null;
    }
  }
}
