package org.mcvideo.server.participating;

import java.util.Optional;
import java.util.stream.Stream;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.protocol.SessionType;
import org.mcvideo.server.config.Configuration;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.Destination;
import org.mcvideo.server.core.PartyHeaders;
import org.mcvideo.server.core.Priorities;
import org.mcvideo.server.core.Sender;
import org.mcvideo.sip.IncomingRequest;
import org.mcvideo.sip.message.SipMessage;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.Param;

/**
 * Checks each identity in a partner's message that our client would see. A partner speaks for its
 * own groups and calls. In those it may name one of our users only where one of ours takes part.
 *
 * @param receiver the user whom the request is for
 * @param call the group of the call that the request is sent in, if it is in one
 */
record Claims(
    Clients clients, Sender sender, SessionType type, String receiver, Optional<String> call) {
  /** For the messages of a call with a partner; empty if the function is one that we believe. */
  static Optional<Claims> inCall(
      Clients clients, Destination function, SessionType type, String receiver, String group) {
    return clients
        .context()
        .routing()
        .partnerAt(function)
        .map(partner -> new Claims(clients, partner, type, receiver, Optional.of(group)));
  }

  /** Says why a request must not reach the client. A header that names others is only left out. */
  Optional<String> screen(IncomingRequest incoming) {
    McvideoInfo info = clients.context().info(incoming.request());
    incoming.amend(request -> withOwnHeaders(request, info));
    if (!namesOwnGroups(info, incoming.request().is("MESSAGE"))) {
      return Optional.of("the group belonging to another system");
    }
    return namesOwnUsers(info)
        ? Optional.empty()
        : Optional.of("the user belonging to another system");
  }

  /** A response, BYE or NOTIFY must take effect, so it only loses what it may not say. */
  <M extends SipMessage<M>> M cleaned(M message) {
    Optional<McvideoInfo> info =
        Bodies.lenient(message, Bodies.INFO).map(clients.context()::respelt);
    M screened = withOwnHeaders(message, info.orElse(McvideoInfo.EMPTY));
    return info.filter(said -> !namesOwnGroups(said, false) || !namesOwnUsers(said))
        .map(
            said ->
                screened.withPart(
                    Bodies.INFO,
                    said.without(
                        Param.CALLING_USER_ID,
                        Param.ORIGINATED_BY,
                        Param.CALLING_GROUP_ID,
                        Param.ASSOCIATED_GROUP_ID)))
        .orElse(screened);
  }

  private <M extends SipMessage<M>> M withOwnHeaders(M message, McvideoInfo info) {
    return new PartyHeaders(clients.context(), clients, sender)
        .screened(message, user -> mayName(user, info));
  }

  /** The group that the receiver is in, which in a regrouping is not the calling one. */
  private Optional<String> groupOf(McvideoInfo info) {
    return Bodies.identity(info, Param.ASSOCIATED_GROUP_ID)
        .or(() -> call)
        .or(() -> Bodies.identity(info, Param.CALLING_GROUP_ID));
  }

  private boolean namesOwnGroups(McvideoInfo info, boolean outsideCall) {
    Optional<String> own = groupOf(info);
    return own.map(this::ownsGroup).orElse(true)
        && Bodies.identity(info, Param.CALLING_GROUP_ID)
            .map(
                group -> ownsGroup(group) || isTemporaryOver(group, own.orElseThrow(), outsideCall))
            .orElse(true);
  }

  private boolean namesOwnUsers(McvideoInfo info) {
    return Stream.of(Param.CALLING_USER_ID, Param.ORIGINATED_BY)
        .flatMap(param -> Bodies.identity(info, param).stream())
        .allMatch(user -> mayName(user, info));
  }

  private boolean isOurs(String id) {
    Context context = clients.context();
    return context.routing().isOurDomain(id)
        || context.config().group(id).isPresent()
        || !clients.bindings().all(id).isEmpty();
  }

  /** The ID of an ad hoc or private call may be in a domain that no system is listed for. */
  private boolean ownsGroup(String group) {
    return sender.ownsGroup().test(group)
        || call.equals(Optional.of(group))
        || (!type.isDefinedGroup()
            && !isOurs(group)
            && (sender.ownsUser().test(group)
                || clients.context().routing().controlling(group).isEmpty()));
  }

  /** A constituent's server invites in the name of the temporary group (TS 24.281 6.3.4.1.2). */
  private boolean isTemporaryOver(String temporary, String constituent, boolean outsideCall) {
    Configuration config = clients.context().config();
    return config
        .group(temporary)
        .map(document -> document.regrouping().constituents().contains(constituent))
        .orElseGet(
            () ->
                sender.mutualAid()
                    && type.isDefinedGroup()
                    // Without the controlling role we have no document to look at.
                    && (!isOurs(temporary) || (!config.server().controls() && !outsideCall)));
  }

  private boolean mayName(String user, McvideoInfo info) {
    if (sender.ownsUser().test(user) || sender.ownsGroup().test(user)) {
      return true;
    }
    if (type == SessionType.PRIVATE) {
      return call.isPresent() && user.equals(receiver);
    }
    String group = groupOf(info).orElse("");
    return !isOurs(user)
        || clients.takesPartIn(receiver, group::equals)
        || clients.takesPartIn(user, group::equals)
        || (!Priorities.rightsFor(info).isEmpty() && isAtAnotherNode(user));
  }

  /** We cannot see another node's ad hoc calls, and an emergency must not be lost for that. */
  private boolean isAtAnotherNode(String user) {
    return type == SessionType.ADHOC
        && clients.context().nodes().serverOf(user, Optional.empty()).isPresent();
  }
}
