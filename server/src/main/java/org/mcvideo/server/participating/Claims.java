package org.mcvideo.server.participating;

import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.protocol.SessionType;
import org.mcvideo.server.config.Configuration;
import org.mcvideo.server.config.ServerSettings;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.Priorities;
import org.mcvideo.server.core.Sender;
import org.mcvideo.sip.IncomingRequest;
import org.mcvideo.sip.message.HeaderValue;
import org.mcvideo.sip.message.Identity;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.Param;

/**
 * Checks each identity in a partner's request that our client would see. A partner speaks for its
 * own groups and calls. In those it may name one of our users only where one of ours takes part.
 *
 * @param receiver the user whom the request is for
 * @param call the group of the call that the request is sent in, if it is in one
 */
record Claims(
    Clients clients, Sender sender, SessionType type, String receiver, Optional<String> call) {
  /**
   * Says why the request must not reach the client. A header that names others is only left out.
   */
  Optional<String> screen(IncomingRequest incoming) {
    SipRequest request = incoming.request();
    McvideoInfo info = clients.context().info(request);
    Optional<String> calling = Bodies.identity(info, Param.CALLING_GROUP_ID);
    Optional<String> own =
        Bodies.identity(info, Param.ASSOCIATED_GROUP_ID).or(() -> call).or(() -> calling);
    if (!own.map(this::ownsGroup).orElse(true)
        || !calling
            .map(group -> ownsGroup(group) || isTemporaryOver(group, own.orElseThrow(), request))
            .orElse(true)) {
      return Optional.of("the group belonging to another system");
    }
    Predicate<String> allowed = user -> mayName(user, own.orElse(""), info);
    for (String header : List.of("P-Asserted-Identity", "Referred-By")) {
      if (!request.headers().values(header).stream()
          .map(value -> HeaderValue.parse(value).bracketed())
          .allMatch(
              uri ->
                  isOurName(uri)
                      ? sender.ownsGroup().test(uri)
                      : clients.usersNamed(uri).stream().allMatch(allowed))) {
        incoming.withhold(header);
      }
    }
    return Stream.of(Param.CALLING_USER_ID, Param.ORIGINATED_BY)
            .flatMap(param -> Bodies.identity(info, param).stream())
            .allMatch(allowed)
        ? Optional.empty()
        : Optional.of("the user belonging to another system");
  }

  /** One of our functions or groups. */
  private boolean isOurName(String uri) {
    ServerSettings.Identities own = clients.context().identities();
    return clients.context().config().group(clients.context().identity(uri)).isPresent()
        || Stream.of(
                own.participating(), own.terminating(), own.controlling(), own.preEstablished())
            .anyMatch(function -> Identity.isSameParty(function, uri));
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
  private boolean isTemporaryOver(String temporary, String constituent, SipRequest request) {
    Configuration config = clients.context().config();
    return config
        .group(temporary)
        .map(document -> document.regrouping().constituents().contains(constituent))
        .orElseGet(
            () ->
                sender.mutualAid()
                    && type.isDefinedGroup()
                    // Without the controlling role we have no document to look at.
                    && (!isOurs(temporary)
                        || (!config.server().controls() && !request.is("MESSAGE"))));
  }

  private boolean mayName(String user, String group, McvideoInfo info) {
    if (sender.ownsUser().test(user) || sender.ownsGroup().test(user)) {
      return true;
    }
    if (type == SessionType.PRIVATE) {
      return call.isPresent() && user.equals(receiver);
    }
    return !isOurs(user)
        || takesPart(receiver, group)
        || takesPart(user, group)
        || (!Priorities.rightsFor(info).isEmpty() && isAtAnotherNode(user));
  }

  private boolean takesPart(String user, String group) {
    return clients.bindings().all(user).stream()
        .anyMatch(
            client ->
                (type.isDefinedGroup() && clients.affiliations().isAffiliated(client, group))
                    || client.calls.stream()
                        .anyMatch(own -> !group.isEmpty() && own.group().equals(group)));
  }

  /** We cannot see another node's ad hoc calls, and an emergency must not be lost for that. */
  private boolean isAtAnotherNode(String user) {
    return type == SessionType.ADHOC
        && clients.context().nodes().serverOf(user, Optional.empty()).isPresent();
  }
}
